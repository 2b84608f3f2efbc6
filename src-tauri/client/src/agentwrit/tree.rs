//! The tree of credentials, rebuilt from audit events. Where they leave doubt, a credential is shown as live.

use std::collections::HashMap;

use lanyard_api::{
    App, AppStatus, AuditEvent, AuditRecord, Credential, CredentialKind, CredentialState, EventType, Facts,
    Level, OpenEnum, Time,
};

use super::MAX_TTL;
use super::events::{parse_scopes, word_after};
use super::node::{RebuiltNode, name_of, new_credential};

const MAX_DEPTH: usize = 16;

/// A node's parent always comes before it.
#[derive(Default)]
pub(super) struct RebuiltTree {
    pub nodes: Vec<RebuiltNode>,
    apps: HashMap<String, usize>,
    /// By agent id: its own token first, then those delegated to it.
    held: HashMap<String, Vec<usize>>,
}

impl RebuiltTree {
    pub(super) fn set_apps(&mut self, apps: Vec<App>, changed: usize) {
        for app in apps {
            let credential = Credential {
                app_id: Some(app.app_id.clone()),
                state: if app.status == AppStatus::Active {
                    CredentialState::Live
                } else {
                    CredentialState::Deregistered
                }
                .into(),
                ended_at: (app.status == AppStatus::Inactive)
                    .then(|| app.deregistered_at.unwrap_or(app.updated_at)),
                ..new_credential(
                    app.app_id.clone(),
                    CredentialKind::App,
                    app.name,
                    app.scopes,
                    app.created_at,
                )
            };
            let node = RebuiltNode { credential, parent: None, depth: 0, changed };
            match self.apps.get(&app.app_id).and_then(|&index| self.nodes.get_mut(index)) {
                Some(known) => *known = node,
                None => {
                    self.apps.insert(app.app_id, self.nodes.len());
                    self.nodes.push(node);
                }
            }
        }
    }

    /// Also tells the event which node it is about.
    pub(super) fn apply(&mut self, event: &mut AuditEvent, number: usize) {
        let AuditRecord { timestamp: at, detail, facts, .. } = &event.record;
        let app = facts.app_id.as_ref().and_then(|id| self.apps.get(id)).copied();
        let holder = self.held_by(facts.agent_id.as_deref()).next().map(|(index, _)| index);
        let (about, is_new) = match event.record.event_type.known() {
            Some(EventType::AgentRegistered) => (self.add(event, CredentialKind::Agent, app, number), true),
            Some(EventType::DelegationCreated) => {
                let source = self.source_of(&event.record);
                (self.add(event, CredentialKind::Delegate, source, number), true)
            }
            Some(EventType::TokenIssued) => {
                let ttl = word_after(detail, "ttl=").and_then(|ttl| ttl.parse().ok());
                self.change(holder, number, |agent| {
                    agent.jti = word_after(detail, "jti=").map(Into::into);
                    agent.expires_at = ttl.map(|ttl: i64| at.plus_seconds(ttl.min(365 * MAX_TTL)));
                });
                (holder, false)
            }
            Some(EventType::TokenRenewed) => (self.renew(event, number), false),
            Some(EventType::TokenReleased) => {
                let jti = word_after(detail, "jti=");
                let has_it = |node: &RebuiltNode| jti.is_some() && node.credential.jti.as_deref() == jti;
                let released = self
                    .held_by(facts.agent_id.as_deref())
                    .find(|(_, node)| has_it(node))
                    .map(|(index, _)| index);
                self.end(released, CredentialState::Released, *at, number);
                (released, false)
            }
            Some(EventType::TokenRevoked) => {
                let reached = self.reached_by(facts);
                self.end(reached.iter().copied(), CredentialState::Revoked, *at, number);
                (reached.first().copied(), false)
            }
            _ => (holder.or(app), false),
        };
        if let Some(RebuiltNode { credential, .. }) = about.and_then(|index| self.nodes.get(index)) {
            let facts = &mut event.record.facts;
            facts.node_id = Some(credential.id.clone());
            facts.parent_id = credential.parent_id.clone().filter(|_| is_new);
            facts.app_id = facts.app_id.take().or_else(|| credential.app_id.clone());
        }
    }

    fn add(
        &mut self,
        event: &AuditEvent,
        kind: CredentialKind,
        parent: Option<usize>,
        changed: usize,
    ) -> Option<usize> {
        let AuditRecord { timestamp, facts, .. } = &event.record;
        let agent_id = facts.agent_id.clone()?;
        let scope = facts.scope.clone().or_else(|| parse_scopes([]))?;
        let above = parent.and_then(|index| self.nodes.get(index)).map(|node| &node.credential);
        let credential = Credential {
            parent_id: above.map(|above| above.id.clone()),
            app_id: above.and_then(|above| above.app_id.clone()),
            agent_id: Some(agent_id.clone()),
            task_id: facts.task_id.clone(),
            orch_id: facts.orch_id.clone(),
            ..new_credential(event.id.clone(), kind, name_of(&agent_id), scope, *timestamp)
        };
        let index = self.nodes.len();
        self.nodes.push(RebuiltNode { credential, parent, depth: facts.deleg_depth.unwrap_or(0), changed });
        self.held.entry(agent_id).or_default().push(index);
        Some(index)
    }

    /// The delegator's newest token at the depth above, under the same task.
    fn source_of(&self, AuditRecord { detail, facts, .. }: &AuditRecord) -> Option<usize> {
        let depth = facts.deleg_depth.filter(|&depth| depth <= MAX_DEPTH)?.checked_sub(1)?;
        let is_source = |node: &RebuiltNode| node.depth == depth && node.credential.task_id == facts.task_id;
        self.held_by(word_after(detail, " from "))
            .filter(|(_, node)| is_source(node))
            .last()
            .map(|(index, _)| index)
    }

    /// The event names the holder and the task, but not which of its tokens this was.
    fn renew(&mut self, event: &AuditEvent, number: usize) -> Option<usize> {
        let AuditRecord { timestamp: at, detail, facts, .. } = &event.record;
        let may_be_it = |node: &RebuiltNode| {
            node.credential.task_id == facts.task_id && node.credential.ended_at.is_none()
        };
        let held = self.held_by(facts.agent_id.as_deref()).filter(|(_, node)| may_be_it(node));
        let mut candidates: Vec<_> = held.map(|(index, _)| index).collect();
        if candidates.is_empty() {
            // It registered before the events that were read.
            candidates.extend(self.add(event, CredentialKind::Agent, None, number));
        }
        let jti = word_after(detail, "new_jti=").filter(|_| candidates.len() == 1);
        self.change(candidates.iter().copied(), number, |token| {
            token.expires_at =
                token.expires_at.map(|end| at.plus_seconds(token.issued_at.seconds_until(end)));
            token.issued_at = *at;
            token.jti = jti.map(Into::into);
            token.renewals += u64::from(jti.is_some());
        });
        candidates.first().copied()
    }

    /// The nodes that a revocation ends. In AgentWrit, no token ends with its parent.
    fn reached_by(&self, Facts { level, target, .. }: &Facts) -> Vec<usize> {
        let is_reached = |node: &RebuiltNode| match level.and_then(OpenEnum::known) {
            Some(Level::Token) => node.credential.jti == *target,
            Some(Level::Agent) => node.credential.agent_id == *target,
            Some(Level::Task) => node.credential.task_id == *target,
            Some(Level::Chain) => self.above(node).any(|above| {
                above.credential.kind == CredentialKind::Agent && above.credential.agent_id == *target
            }),
            _ => false,
        };
        let nodes = self.nodes.iter().enumerate().filter(|(_, node)| target.is_some() && is_reached(node));
        nodes.map(|(index, _)| index).collect()
    }

    fn end(
        &mut self,
        which: impl IntoIterator<Item = usize>,
        state: CredentialState,
        at: Time,
        number: usize,
    ) {
        self.change(which, number, |token| {
            if token.ended_at.is_none() && token.expires_at.is_none_or(|end| end > at) {
                (token.state, token.ended_at) = (state.into(), Some(at));
            }
        });
    }

    fn change(
        &mut self,
        which: impl IntoIterator<Item = usize>,
        number: usize,
        change: impl Fn(&mut Credential),
    ) {
        for index in which {
            if let Some(node) = self.nodes.get_mut(index) {
                change(&mut node.credential);
                node.changed = number;
            }
        }
    }

    fn held_by(&self, agent_id: Option<&str>) -> impl Iterator<Item = (usize, &RebuiltNode)> + use<'_> {
        let held = agent_id.and_then(|id| self.held.get(id)).into_iter().flatten();
        held.filter_map(|&index| Some((index, self.nodes.get(index)?)))
    }

    /// From its parent upwards.
    pub(super) fn above(&self, node: &RebuiltNode) -> impl Iterator<Item = &RebuiltNode> {
        let parent = |node: &RebuiltNode| self.nodes.get(node.parent?);
        std::iter::successors(parent(node), move |node| parent(node))
    }
}
