//! Nodes as the API shows them.

use lanyard_api::{App, AppStatus, Credential, CredentialState, Time};
use lanyard_policy::{Family, Mode, Narrowing, ScopeSet};

use super::node::{Node, Role};
use super::tree::Tree;
use super::version::version_of;

impl Node {
    pub(crate) fn view(
        &self,
        parent_scopes: Option<&ScopeSet>,
        tree: &Tree,
        now: Time,
        mode: Mode,
    ) -> Credential {
        // A row can be older than memory, as when a mark was finished just after the row was read.
        let ending =
            tree.get(&self.id).and_then(|current| current.ended.clone()).or_else(|| tree.ending(self, now));
        // A sign-in's scopes are of another family than those above it, and an admin's than those below.
        let bound = parent_scopes.filter(|parent| {
            self.standing().is_none() && parent.iter().all(|scope| scope.family() != Family::Admin)
        });
        let Narrowing { narrowed, dropped } =
            bound.map(|parent| Narrowing::between(parent, &self.scopes, mode)).unwrap_or_default();
        let single_use = match self.role {
            Role::LaunchToken { single_use, .. } => Some(single_use),
            _ => None,
        };
        let (token, holder) = (self.token.as_ref(), self.holder.as_ref());
        let nearest_kind = self.kind().nearest_in_first_release();
        Credential {
            id: self.id.to_string(),
            kind: nearest_kind.into(),
            exact_kind: (nearest_kind != self.kind()).then(|| self.kind().into()),
            delegator_id: self.delegator().map(ToString::to_string),
            parent_id: self.parent.as_ref().map(ToString::to_string),
            app_id: self.app.as_ref().map(ToString::to_string),
            person_id: self.person.as_ref().map(ToString::to_string),
            role: self.person_role().map(Into::into),
            name: self.name.clone(),
            scope: self.scopes.clone(),
            narrowed,
            dropped,
            rules: self.rules.clone(),
            state: ending.as_ref().map_or(CredentialState::Live, |ending| ending.state).into(),
            created_at: self.created_at,
            issued_at: token.map_or(self.created_at, |token| token.issued_at),
            expires_at: self.expires_at,
            ends_at: self.ends_at,
            ended_at: ending.as_ref().map(|ending| ending.at),
            ended_by: ending.as_ref().and_then(|ending| ending.cause.as_deref().cloned()),
            jti: token.map(|token| token.jti.clone()),
            agent_id: holder.map(|holder| holder.agent_id.clone()),
            task_id: holder.map(|holder| holder.task_id.clone()),
            orch_id: holder.map(|holder| holder.orch_id.clone()),
            renewals: token.map_or(0, |token| token.renewals),
            single_use,
            gate: self.gate().cloned(),
            granted_to: self.granted_to().map(ToString::to_string),
            storage: self.storage().cloned(),
            run: self.run.as_ref().map(|run| run.view()),
            paused: (ending.is_none() && tree.is_paused(self)).then_some(true),
            held_keys: self.held_keys.clone(),
            doubt: None,
            revoked_after_expiry: false,
            uses: self.uses,
            max_uses: self.max_uses(),
            last_used_at: self.last_used_at,
        }
    }

    pub(crate) fn app_view(&self, tree: &Tree) -> Option<App> {
        let registration = self.registration()?;
        Some(App {
            app_id: self.id.to_string(),
            name: self.name.clone(),
            client_id: registration.client_id.clone(),
            scopes: self.scopes.clone(),
            rules: self.rules.clone(),
            token_ttl: registration.token_ttl,
            version: Some(version_of(&(&self.scopes, registration.token_ttl, &self.rules))),
            status: if self.ended.is_some() { AppStatus::Inactive } else { AppStatus::Active }.into(),
            paused: registration.paused,
            paused_by_admin: registration.paused_by_admin,
            admin_rules: registration.admin_rules.clone(),
            person_id: self.person.as_ref().map(ToString::to_string),
            person: tree.name_of_person(self.person.as_deref()),
            created_at: self.created_at.whole_second(),
            updated_at: registration.updated_at.whole_second(),
            deregistered_at: self.ended.as_ref().map(|ending| ending.at.whole_second()),
        })
    }
}
