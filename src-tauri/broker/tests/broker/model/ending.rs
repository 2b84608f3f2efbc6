//! The random operations that end credentials.

use std::collections::BTreeSet;

use lanyard_api::{
    AppUpdate, Claims, CredentialKind as Kind, CredentialState as State, KeyRotation, Level, Preview,
    Revocation, Secret,
};
use serde_json::json;

use super::naive::fits;
use super::{HOLDERS, Run, SCOPES};
use crate::scene::body;

const BEARERS: [Kind; 4] = [Kind::Agent, Kind::Delegate, Kind::EditToken, Kind::AppToken];

pub(crate) fn jti_of(token: &Secret) -> Option<String> {
    jsonwebtoken::dangerous::insecure_decode_claims(token.expose()).ok().map(|claims: Claims| claims.jti)
}

impl Run {
    pub(crate) async fn release(&mut self) -> Option<()> {
        let (index, node) = self.pick(&BEARERS)?;
        let released = async { self.scene.broker.renewal().release(&self.bearer(&node)?).await }.await;
        self.expect("release", node.is_live(), released)?;
        self.model.end(&self.model.live_from(&[index]), State::Revoked);
        self.model.end(&[index], State::Released);
        Some(())
    }

    /// By an admin, after a preview, or by an app or a member.
    pub(crate) async fn revoke(&mut self) -> Option<()> {
        let others = [Kind::App, Kind::LaunchToken, Kind::StorageToken, Kind::Approval, Kind::Grant];
        let (level, kinds) = match self.dice.u8(..20) {
            0..6 => (Level::Token, &BEARERS[..]),
            6..9 => (Level::Token, &others[..]),
            9..12 => (Level::Agent, &[Kind::Agent, Kind::EditToken][..]),
            12..15 => (Level::Chain, &[Kind::Agent, Kind::EditToken][..]),
            15..18 => (Level::Task, &HOLDERS[..]),
            18 => (Level::App, &[Kind::App][..]),
            _ => (Level::All, &[Kind::App][..]),
        };
        let (index, node) = self.pick(kinds)?;
        let target = match level {
            // Any jti that it ever had will do.
            Level::Token => self.dice.choice(&node.secrets).and_then(jti_of).unwrap_or(node.id.clone()),
            Level::App => node.id.clone(),
            Level::Agent | Level::Chain => node.agent_id.clone()?,
            Level::Task => node.task.clone()?,
            Level::All => String::new(),
        };
        let revocation = Revocation { level, target: target.clone() };
        // Whether an app is refused an ended node of another's depends on whether that has left memory.
        let app_token = self.pick(&[Kind::AppToken]).filter(|_| node.is_live() && self.dice.u8(..3) == 0);
        let by_app = app_token.as_ref().and_then(|(_, token)| token.parent);
        let member = self.pick_person().filter(|_| node.is_live() && app_token.is_none());
        let ends = self.model.revoked_by(level, index, by_app.or(member));

        let broker = &self.scene.broker;
        let (allowed, revoked) = match &app_token {
            Some((_, token)) => {
                let is_own = self.model.app_of(index) == by_app && node.kind != Kind::App;
                let revoked = async {
                    broker.revocation().revoke(&broker.allow(self.bearer(token)?)?, revocation).await
                };
                (token.is_live() && (is_own || level == Level::Task), revoked.await)
            }
            None if member.is_some() => {
                let is_own = self.model.is_within(index, member) || matches!(level, Level::Task | Level::All);
                (is_own, broker.revocation().revoke(&self.acting(member).await, revocation).await)
            }
            None => {
                self.check_preview(
                    broker.revocation().preview_revocation(&self.admin(), revocation.clone()).await.unwrap(),
                    &ends,
                );
                (true, broker.revocation().revoke(&self.admin(), revocation).await)
            }
        };
        let name = if member.is_some() { "member's revocation" } else { "revoke" };
        assert_eq!(self.expect(name, allowed, revoked)?.count, ends.len(), "{level} {node:?}");
        self.model.end(&ends, State::Revoked);
        if level == Level::Task {
            self.model.closed_tasks.push((target, by_app.or(member)));
        }
        Some(())
    }

    pub(crate) async fn change_ceiling(&mut self) -> Option<()> {
        let ((index, app), ceiling) = (self.pick(&[Kind::App])?, self.scopes(&SCOPES));
        let update: AppUpdate = body(json!({"scopes": ceiling}));
        let preview =
            self.scene.broker.apps().preview_app_update(&self.admin(), app.id.clone(), update.clone()).await;
        let updated = self
            .scene
            .broker
            .apps()
            .update_app(&self.admin(), app.id.clone(), update, Default::default())
            .await;
        let fits_member = app.parent.is_none_or(|member| fits(&ceiling, &self.model.nodes[member].scopes));
        self.expect("ceiling", app.is_live() && fits_member, updated)?;
        let ends = self.model.outgrown_by(index, &ceiling);
        self.check_preview(preview.unwrap(), &ends);
        self.model.end(&ends, State::Revoked);
        self.model.nodes[index].scopes = ceiling;
        Some(())
    }

    pub(crate) async fn deregister(&mut self) -> Option<()> {
        let (index, app) = self.pick(&[Kind::App])?;
        let gone = self.scene.broker.apps().deregister_app(&self.admin(), app.id.clone()).await;
        self.expect("deregister", app.is_live(), gone)?;
        self.model.end(&self.model.live_from(&[index]), State::Revoked);
        self.model.end(&[index], State::Deregistered);
        Some(())
    }

    pub(crate) async fn rotate_app_secret(&mut self) -> Option<()> {
        let (index, app) = self.pick(&[Kind::App])?;
        let rotated = self.scene.broker.rotation().rotate_app_secret(&self.admin(), app.id.clone()).await;
        let rotated = self.expect("app secret", app.is_live(), rotated)?;
        let ends = self.model.all(|_, node| {
            node.is_live()
                && node.parent == Some(index)
                && (node.kind == Kind::AppToken || node.tied_to.is_some())
        });
        self.model.end(&ends, State::Revoked);
        self.model.nodes[index].client_id = rotated.app.client_id;
        self.model.nodes[index].secrets.push(rotated.client_secret);
        Some(())
    }

    pub(crate) async fn rotate_signing_key(&mut self) -> Option<()> {
        let end_tokens = self.dice.u8(..4) == 0;
        let rotated =
            self.scene.broker.rotation().rotate_signing_key(&self.admin(), KeyRotation { end_tokens }).await;
        self.expect("key", true, rotated)?;
        assert_eq!(self.scene.is_valid(&self.admin_token), !end_tokens);
        if end_tokens {
            self.model.end(&self.model.revoked_by(Level::All, 0, None), State::Revoked);
            self.sign_in().await;
        }
        Some(())
    }

    pub(crate) fn check_preview(&self, preview: Preview, ends: &[usize]) {
        assert_eq!(preview.count, ends.len());
        let ends: BTreeSet<_> = ends.iter().map(|&index| &self.model.nodes[index].id).collect();
        assert_eq!(preview.ids.iter().collect::<BTreeSet<_>>(), ends);
    }
}
