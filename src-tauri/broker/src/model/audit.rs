//! Builds audit events.

use std::collections::BTreeSet;
use std::sync::Arc;

use lanyard_api::{AuditRecord, EndedBy, EventType, Facts, Level, OpenEnum, Outcome, Time};
use lanyard_policy::{Reason, ScopeSet};

use super::actor::{Actor, CallerRole};
use super::node::{Cause, Node};
use super::tree::Tree;

/// A refusal repeats what its caller sent, so its detail and its scopes are each cut to this.
const MAX_REFUSAL_BYTES: usize = 1000;

/// An audit event on its way to the writer, which gives it its time and its place in the trail.
#[derive(Clone, Debug)]
pub(crate) struct AuditEntry {
    event_type: EventType,
    outcome: Outcome,
    detail: String,
    facts: Facts,
}

impl AuditEntry {
    pub(crate) fn new(event_type: EventType, detail: impl Into<String>) -> Self {
        Self { event_type, outcome: Outcome::Success, detail: detail.into(), facts: Facts::default() }
    }

    /// Names the node, its app, its person and its holder.
    pub(crate) fn about(self, node: &Node) -> Self {
        Self { facts: facts_about(node, self.facts), ..self }
    }

    /// Names a new node, what it was made from, and what it holds.
    pub(crate) fn making(self, node: &Node) -> Self {
        self.about(node)
            .scope(&node.scopes)
            .with(|facts| facts.parent_id = node.parent.as_ref().map(ToString::to_string))
    }

    /// Names who caused it. What a member does to nothing in particular is filed under that member.
    pub(crate) fn caused_by(self, actor: Option<&Actor>) -> Self {
        let Some(Actor { name, role, person }) = actor else { return self };
        self.with(|facts| {
            facts.actor = Some(name.clone());
            if *role == CallerRole::Member && facts.node_id.is_none() && facts.app_id.is_none() {
                facts.person_id = person.as_ref().map(ToString::to_string);
            }
        })
    }

    /// An event that names only an app is filed under that app's person too.
    pub(crate) fn with_person_of_app(self, tree: &Tree) -> Self {
        self.with(|facts| {
            if facts.person_id.is_none() {
                let app = facts.app_id.as_deref().and_then(|app| tree.get(app));
                facts.person_id = app.and_then(|app| app.person.as_ref()).map(ToString::to_string);
            }
        })
    }

    pub(crate) fn scope(self, scopes: &ScopeSet) -> Self {
        self.with(|facts| facts.scope = Some(scopes.clone()))
    }

    pub(crate) fn resource(self, route: &str) -> Self {
        self.with(|facts| facts.resource = Some(route.into()))
    }

    pub(crate) fn target(self, name: &str) -> Self {
        self.with(|facts| facts.target = Some(name.into()))
    }

    pub(crate) fn count(self, count: usize) -> Self {
        self.with(|facts| facts.count = Some(count))
    }

    pub(crate) fn with(mut self, add: impl FnOnce(&mut Facts)) -> Self {
        add(&mut self.facts);
        self
    }

    pub(crate) fn denied(self, reason: Reason) -> Self {
        Self { outcome: Outcome::Denied, ..self }.with(|facts| {
            facts.reason = Some(reason.nearest_in_first_release().into());
            facts.exact_reason = reason.if_newer().map(Into::into);
        })
    }

    /// The agent that was refused, or else the node, and the app that it is under, if it is a live credential and not a stranger.
    pub(crate) fn known_caller(&self) -> Option<(&str, Option<&str>)> {
        let is_stranger = self.facts.reason.and_then(OpenEnum::known).is_some_and(Reason::is_unauthenticated);
        let node = self.facts.node_id.as_deref().filter(|_| !is_stranger)?;
        Some((self.facts.agent_id.as_deref().unwrap_or(node), self.facts.app_id.as_deref()))
    }

    /// Cuts a long detail and a long list of scopes, and says so in the detail.
    pub(crate) fn cut_short(mut self) -> Self {
        if self.detail.len() > MAX_REFUSAL_BYTES {
            self.detail.truncate(self.detail.floor_char_boundary(MAX_REFUSAL_BYTES));
            self.detail.push_str("… (cut)");
        }
        let Some(scopes) = &self.facts.scope else { return self };
        let mut bytes = 0;
        let kept = scopes.iter().take_while(|scope| {
            bytes += scope.as_str().len();
            bytes <= MAX_REFUSAL_BYTES
        });
        let kept: Vec<_> = kept.cloned().collect();
        if let left_out @ 1.. = scopes.iter().count() - kept.len() {
            self.detail.push_str(&format!(" ({left_out} more scopes are not listed)"));
            self.facts.scope = kept.try_into().ok();
        }
        self
    }

    /// Completes a revocation's event with the nodes that it ended, and with their apps.
    pub(crate) fn ending(mut self, ended: &[Arc<Node>]) -> Self {
        let count = self.facts.count.unwrap_or(0) + ended.len();
        self.detail.push_str(&format!("; credentials ended: {count}"));
        let app = ended.first().and_then(|first| first.app.as_ref());
        if self.event_type == EventType::TokenRevoked && ended.iter().all(|node| node.app.as_ref() == app) {
            self.facts.app_id = self.facts.app_id.or(app.map(ToString::to_string));
        }
        let apps: BTreeSet<&str> = ended.iter().filter_map(|node| node.app.as_deref()).collect();
        let others = apps.into_iter().filter(|app| self.facts.app_id.as_deref() != Some(*app));
        let others: Vec<String> = others.map(Into::into).collect();
        self.facts.other_app_ids = Some(others).filter(|others| !others.is_empty());
        self.facts.revocation_id.take_if(|_| ended.is_empty());
        self.count(count)
    }

    /// What each node that this event ends keeps of it.
    pub(crate) fn cause(&self) -> Cause {
        let Facts { level, actor, node_id, target, revocation_id, .. } = self.facts.clone();
        // At the other levels the target is long, and `node_id` says the same.
        let target = target.filter(|_| level.is_none_or(|level| level == Level::Task));
        Arc::new(EndedBy { event_type: self.event_type.into(), level, actor, node_id, target, revocation_id })
    }

    /// The entry that `record` was made from, if this release knows its type.
    pub(crate) fn of_record(
        AuditRecord { event_type, outcome, detail, facts, .. }: AuditRecord,
    ) -> Option<Self> {
        Some(Self { event_type: event_type.known()?, outcome: outcome.known()?, detail, facts })
    }

    pub(crate) fn into_facts(self) -> Facts {
        self.facts
    }

    pub(crate) fn at(self, timestamp: Time) -> AuditRecord {
        let Self { event_type, outcome, detail, facts } = self;
        AuditRecord { timestamp, event_type: event_type.into(), outcome: outcome.into(), detail, facts }
    }
}

pub(crate) fn facts_about(node: &Node, others: Facts) -> Facts {
    Facts {
        node_id: Some(node.id.to_string()),
        app_id: node.app.as_ref().map(ToString::to_string),
        person_id: node.person.as_ref().map(ToString::to_string),
        actor: node.actor().map(|actor| actor.name).or(others.actor),
        agent_id: node.subject(),
        task_id: node.holder.as_ref().map(|holder| holder.task_id.clone()),
        orch_id: node.holder.as_ref().map(|holder| holder.orch_id.clone()),
        ..others
    }
}

/// A caller's text, unless it has the shape of a token or secret that was sent in the wrong field.
pub fn withhold_secret(text: &str) -> &str {
    let has_long_hex = text.split(|c: char| !c.is_ascii_hexdigit()).any(|run| run.len() >= 64);
    // A JWT's header and claims both start so. One alone can be part of a word, such as surveyJob.
    let has_jwt = text.split_once("eyJ").is_some_and(|(_, rest)| rest.contains(".eyJ") || rest.len() >= 32);
    if has_long_hex || has_jwt { "(withheld: it looks like a secret)" } else { text }
}
