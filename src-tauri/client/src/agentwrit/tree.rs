//! The tree of credentials, rebuilt from audit events.
//!
//! An event often fits several tokens. One is shown as ended only if it has ended under every reading of the trail. If
//! it has under some, it stays live and says what is in doubt.

use std::collections::{HashMap, HashSet};

use lanyard_api::{
    App, AppStatus, AuditEvent, AuditRecord, Credential, CredentialKind, CredentialState, EventType, Facts,
    Time,
};

use super::MAX_TTL;
use super::endings::{JtiHolder, Revocations};
use super::events::{parse_scopes, word_after};
use super::node::{RebuiltNode, name_of, new_credential};
use super::sources::ChainRoots;

/// An event is stamped a moment after its token is checked, and `exp` counts whole seconds.
const EXPIRY_SLACK_SECONDS: i64 = 2;

/// A node's parent always comes before it.
#[derive(Default)]
pub(super) struct RebuiltTree {
    pub nodes: Vec<RebuiltNode>,
    apps: HashMap<String, usize>,
    /// By agent id: its own token first, then those delegated to it.
    held: HashMap<String, Vec<usize>>,
    /// The agents that registered within the events that were read. Any other may hold tokens that were never seen.
    registered: HashSet<String>,
    /// Each agent's lifetime in seconds, which a renewal keeps.
    lifetimes: HashMap<usize, i64>,
    /// Every jti that the trail has named.
    pub jtis: HashMap<String, JtiHolder>,
    pub revocations: Revocations,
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
            let node =
                RebuiltNode { credential, parent: None, depth: 0, roots: ChainRoots::default(), changed };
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
            Some(EventType::AgentRegistered) => {
                self.registered.extend(facts.agent_id.clone());
                (self.add(event, CredentialKind::Agent, app, ChainRoots::default(), number), true)
            }
            Some(EventType::DelegationCreated) => {
                let (source, roots) = self.source_of(&event.record);
                (self.add(event, CredentialKind::Delegate, source, roots, number), true)
            }
            Some(EventType::TokenIssued) => {
                holder.into_iter().for_each(|agent| self.issue(agent, app, detail, *at, number));
                (holder, false)
            }
            Some(EventType::TokenRenewed) => (self.renew(event, number), false),
            Some(EventType::TokenReleased) => (self.release(&event.record, number), false),
            Some(EventType::TokenRevoked) => (self.revoke(&event.record, number), false),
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
        roots: ChainRoots,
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
        self.nodes.push(RebuiltNode {
            credential,
            parent,
            depth: facts.deleg_depth.unwrap_or(0),
            roots,
            changed,
        });
        self.held.entry(agent_id).or_default().push(index);
        self.apply_revocations(index, *timestamp, changed);
        Some(index)
    }

    /// An agent's first token. This event names its app too, which the registration may have had redacted.
    fn issue(&mut self, agent: usize, app: Option<usize>, detail: &str, at: Time, number: usize) {
        let lifetime = word_after(detail, "ttl=").and_then(|ttl| ttl.parse::<i64>().ok());
        self.lifetimes.extend(lifetime.map(|seconds| (agent, seconds.min(365 * MAX_TTL))));
        self.give_jti(agent, word_after(detail, "jti="), at, number);
        let app = app
            .filter(|&app| app < agent)
            .and_then(|app| Some((app, self.nodes.get(app)?.credential.id.clone())));
        if let Some((node, (app, id))) =
            self.nodes.get_mut(agent).filter(|node| node.parent.is_none()).zip(app)
        {
            (node.parent, node.credential.parent_id, node.credential.app_id) =
                (Some(app), Some(id.clone()), Some(id));
        }
    }

    /// The event names the holder and the task, but not which of its tokens this was.
    fn renew(&mut self, event: &AuditEvent, number: usize) -> Option<usize> {
        let AuditRecord { timestamp: at, detail, facts, .. } = &event.record;
        let mut candidates: Vec<_> =
            self.usable(facts.agent_id.as_deref(), facts, *at).map(|(index, _)| index).collect();
        if candidates.is_empty() {
            // The token is older than the events that were read, and may be a delegate.
            candidates.extend(self.add(event, CredentialKind::Agent, None, ChainRoots::unseen(), number));
        }
        let (first, jti) = (*candidates.first()?, word_after(detail, "new_jti="));
        // A node that is known only from its renewals stands for whichever token was renewed last.
        let is_stand_in =
            self.nodes.get(first).is_some_and(|node| node.credential.kind == CredentialKind::Agent);
        if candidates.len() == 1 && (is_stand_in || self.are_all_seen(facts.agent_id.as_deref())) {
            self.give_jti(first, jti, *at, number);
            // It worked just now, whatever was in doubt.
            self.change([first], number, |token| (token.renewals, token.doubt) = (token.renewals + 1, None));
        } else {
            self.jtis.extend(jti.map(|jti| (jti.to_owned(), JtiHolder::OneLike(first))));
            self.change(candidates, number, |token| {
                (token.issued_at, token.expires_at, token.jti) = (*at, None, None)
            });
        }
        Some(first)
    }

    fn give_jti(&mut self, index: usize, jti: Option<&str>, at: Time, number: usize) {
        self.jtis.extend(jti.map(|jti| (jti.to_owned(), JtiHolder::Only(index))));
        let expires_at = self.lifetimes.get(&index).map(|&seconds| at.plus_seconds(seconds));
        self.change([index], number, |token| {
            (token.issued_at, token.expires_at, token.jti) = (at, expires_at, jti.map(Into::into));
        });
    }

    /// The tokens that an agent could have used at that time, in the event's task.
    pub(super) fn usable<'a>(
        &'a self,
        agent_id: Option<&str>,
        event: &'a Facts,
        at: Time,
    ) -> impl Iterator<Item = (usize, &'a RebuiltNode)> + use<'a> {
        let a_moment_ago = at.plus_seconds(-EXPIRY_SLACK_SECONDS);
        self.held_by(agent_id).filter(move |(_, node)| {
            node.credential.task_id == event.task_id && node.state(a_moment_ago) == CredentialState::Live
        })
    }

    /// Whether every token of this agent's is in the tree. Nothing is delegated to an agent before it registers.
    pub(super) fn are_all_seen(&self, agent_id: Option<&str>) -> bool {
        agent_id.is_some_and(|id| self.registered.contains(id))
    }

    pub(super) fn change(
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

    pub(super) fn held_by(
        &self,
        agent_id: Option<&str>,
    ) -> impl Iterator<Item = (usize, &RebuiltNode)> + use<'_> {
        let held = agent_id.and_then(|id| self.held.get(id)).into_iter().flatten();
        held.filter_map(|&index| Some((index, self.nodes.get(index)?)))
    }

    /// From its parent upwards.
    pub(super) fn above(&self, node: &RebuiltNode) -> impl Iterator<Item = &RebuiltNode> {
        let parent = |node: &RebuiltNode| self.nodes.get(node.parent?);
        std::iter::successors(parent(node), move |node| parent(node))
    }
}
