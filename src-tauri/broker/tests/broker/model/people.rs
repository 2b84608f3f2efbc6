//! The random operations on members, and the check that each sees just their own.

use std::collections::BTreeSet;

use lanyard_api::{CredentialKind as Kind, CredentialState as State, PersonUpdate, Secret, Segment};
use lanyard_broker::Allowed;
use lanyard_broker::privilege::Privilege;
use serde_json::json;

use super::naive::{Node, common};
use super::{Run, SCOPES};
use crate::scene::body;

const MEMBERS: usize = 2;

impl Run {
    pub(crate) async fn add_members(&mut self) {
        while self.members().len() < MEMBERS {
            let new = json!({"name": name_of(self.model.nodes.len()), "role": "member", "scopes": SCOPES});
            let added = self.scene.broker.people().add_person(&self.admin(), body(new)).await.unwrap();
            let node = self.model.node(Kind::Person, &added.person.id, None, SCOPES.into());
            self.model.nodes.push(Node { secrets: vec![added.secret], ..node });
        }
    }

    pub(crate) async fn change_member(&mut self) -> Option<()> {
        let (index, scopes) = (self.dice.choice(self.members())?, self.scopes(&SCOPES));
        let (people, name) = (self.scene.broker.people(), name_of(index));
        let update: PersonUpdate = body(json!({"scopes": scopes}));
        let preview = people.preview_person_update(&self.admin(), &name, update.clone()).await.unwrap();
        let updated = people.update_person(&self.admin(), name, update).await;
        self.expect("member's scopes", true, updated)?;

        let (ends, mut emptied) = (self.model.beyond_member(index, &scopes), Vec::new());
        for app in self.model.apps_of(index) {
            match common(&self.model.nodes[app].scopes, &scopes) {
                ceiling if ceiling.is_empty() => emptied.push(app),
                ceiling => self.model.nodes[app].scopes = ceiling,
            }
        }
        let ends = BTreeSet::from_iter(ends.into_iter().chain(self.model.live_from(&emptied)));
        self.model.nodes[index].scopes = scopes;
        self.end_with_apps(preview, Vec::from_iter(ends), &emptied);
        Some(())
    }

    pub(crate) async fn remove_member(&mut self) -> Option<()> {
        let index = self.dice.choice(self.members())?;
        let (people, name) = (self.scene.broker.people(), name_of(index));
        // The model has no sign-ins, and this ends them.
        people.replace_person_secret(&self.admin(), name.clone()).await.unwrap();
        let preview = people.preview_person_removal(&self.admin(), &name).await.unwrap();
        let removed = people.remove_person(&self.admin(), name).await;
        assert_eq!(self.expect("remove member", true, removed)?.count, preview.count);
        self.end_with_apps(preview, self.model.live_from(&[index]), &self.model.apps_of(index));
        self.model.end(&[index], State::Deregistered);
        self.add_members().await;
        Some(())
    }

    pub(crate) async fn compare_what_members_see(&self) {
        for member in self.members() {
            let (caller, filter) = (self.acting(Some(member)).await, json!({"limit": 1000, "state": "live"}));
            let page = self.scene.broker.credentials().list_credentials(&caller, body(filter)).await.unwrap();
            let listed = page.credentials.iter().filter(|node| node.kind != Kind::AdminToken);
            let own =
                self.model.all(|index, node| node.is_live() && self.model.is_within(index, Some(member)));
            assert_eq!(
                BTreeSet::from_iter(listed.map(|node| &node.id)),
                BTreeSet::from_iter(own.iter().map(|&index| &self.model.nodes[index].id))
            );
        }
    }

    /// A member half of the time, and else the owner.
    pub(crate) fn pick_person(&mut self) -> Option<usize> {
        self.dice.choice(self.members()).filter(|_| self.dice.bool())
    }

    /// The owner, or a member who has just signed in.
    pub(crate) async fn acting<P: Privilege>(&self, member: Option<usize>) -> Allowed<P> {
        self.scene.broker.allow(self.scene.holder(&self.token_of(member).await)).unwrap()
    }

    async fn token_of(&self, member: Option<usize>) -> Secret {
        let Some(member) = member else { return self.admin_token.clone() };
        self.scene.log_in(self.model.nodes[member].secret()).await.unwrap()
    }

    fn members(&self) -> Vec<usize> {
        self.model.all(|_, node| node.kind == Kind::Person && node.is_live())
    }

    fn end_with_apps(&mut self, preview: lanyard_api::Preview, ends: Vec<usize>, apps: &[usize]) {
        self.check_preview(preview, &[&ends, apps].concat());
        self.model.end(&ends, State::Revoked);
        self.model.end(apps, State::Deregistered);
    }
}

fn name_of(index: usize) -> Segment {
    format!("member-{index}").parse().unwrap()
}
