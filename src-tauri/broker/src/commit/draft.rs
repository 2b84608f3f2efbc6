//! The next state, built up from changes. Nobody else sees it unless they commit.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use lanyard_api::{CredentialState, EventType, Time};
use lanyard_policy::Reason;

use super::shared::Shared;
use crate::model::{
    Actor, AuditEntry, CallLine, Config, Ending, Node, RecordKind, Refusal, Snapshot, State, StateChange,
    Tree, VaultRecord,
};
use crate::vault::Keys;

const MAX_RECORDS: usize = 1000;
/// Many tokens can expire in the same second, and no commit should wait for them all.
const MAX_SWEPT: usize = 500;

/// Its state is private, and is changed only by applying a [`StateChange`] that the database gets too.
pub(crate) struct Draft<'a> {
    pub config: &'a Config,
    pub keys: &'a Keys,
    pub now: Time,
    /// Whether its requests are an admin's signing in or taking away.
    pub(super) is_urgent: bool,
    pub(super) is_disk_low: bool,
    /// Who caused the request that is running.
    pub(super) actor: Option<Actor>,
    shared: &'a Shared,
    state: State,
    changes: Vec<StateChange>,
}

impl<'a> Draft<'a> {
    pub(super) fn new(
        shared: &'a Shared,
        state: State,
        now: Time,
        is_urgent: bool,
        is_disk_low: bool,
    ) -> Self {
        let Shared { config, keys, .. } = shared;
        Self { config, keys, now, is_urgent, is_disk_low, actor: None, shared, state, changes: Vec::new() }
    }

    pub(crate) fn state(&self) -> &State {
        &self.state
    }

    pub(crate) fn tree(&self) -> &Tree {
        &self.state.tree
    }

    /// The draft as it stands, for a decision that is also made outside the writer.
    pub(crate) fn snapshot(&self) -> Snapshot {
        Snapshot {
            state: Arc::new(self.state.clone()),
            now: self.now,
            switch_offs: self.shared.switch_offs.load(SeqCst),
        }
    }

    /// Runs one request. If it refuses, all that it did is undone, and only the refusal is recorded.
    pub(crate) fn attempt<T>(
        &mut self,
        request: impl FnOnce(&mut Self) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        let (state, earlier_changes) = (self.state.clone(), self.changes.len());
        request(self).map_err(|mut refusal| {
            self.state = state;
            self.changes.truncate(earlier_changes);
            if let Some(entry) =
                refusal.entry.take().and_then(|entry| self.shared.failures.admit(*entry, self.now))
            {
                self.record(entry);
            }
            refusal
        })
    }

    /// Runs `request`, and names `actor` in each event that comes of it, its refusal included.
    pub(crate) fn acting_as<T>(
        &mut self,
        actor: Option<Actor>,
        request: impl FnOnce(&mut Self) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        self.actor = actor;
        let outcome = request(self);
        let actor = self.actor.take();
        outcome.map_err(|refusal| refusal.caused_by(actor.as_ref()))
    }

    /// Who caused the running request, for a sentence in the audit trail.
    pub(crate) fn who(&self) -> String {
        self.actor.as_ref().map_or("the broker", Actor::title).into()
    }

    pub(crate) fn apply(&mut self, change: StateChange) {
        change.apply_to(&mut self.state);
        self.changes.push(change);
    }

    /// Adds an event to the audit trail.
    pub(crate) fn record(&mut self, entry: AuditEntry) {
        let entry = entry.caused_by(self.actor.as_ref()).with_person_of_app(self.tree());
        self.apply(StateChange::AppendEvent(Box::new(entry.at(self.now))));
    }

    pub(crate) fn put(&mut self, node: Node) -> Arc<Node> {
        let node = Arc::new(node);
        self.apply(StateChange::PutNode(node.clone()));
        if node.registration().is_some_and(|app| app.paused) {
            self.close_paused_requests();
        }
        node
    }

    /// Puts a new node, if its agent, its app and its person have room for it.
    pub(crate) fn add(&mut self, node: Node) -> Result<Arc<Node>, Refusal> {
        self.tree().check_room_for(&node, self.config).map_err(|refusal| {
            let entry = AuditEntry::new(EventType::ScopeViolation, &refusal.detail);
            refusal.audited(
                self.tree().parent(&node).into_iter().fold(entry, |entry, parent| entry.about(parent)),
            )
        })?;
        Ok(self.put(node))
    }

    pub(crate) fn end(&mut self, node: &Node, state: CredentialState) -> Arc<Node> {
        self.put(Node { ended: Some(Ending { state, at: self.now, cause: None }), ..node.clone() })
    }

    /// Keeps `record` in the vault, in place of any of its kind and name.
    pub(crate) fn put_record(&mut self, name: &str, record: VaultRecord) -> Result<(), Refusal> {
        let kind = record.kind();
        let others = self.state.records.names(kind).into_iter().filter(|other| *other != name);
        if others.count() >= MAX_RECORDS {
            let detail = format!("the vault is at its limit of {MAX_RECORDS} for each {kind}");
            return Err(Refusal::invalid(detail).hint("Remove one first"));
        }
        self.change_vault(StateChange::PutRecord { name: name.into(), record });
        Ok(())
    }

    pub(crate) fn remove_record(&mut self, kind: RecordKind, name: &str) -> Result<(), Refusal> {
        if !self.state.records.names(kind).into_iter().any(|stored| stored == name) {
            return Err(kind.not_found());
        }
        self.change_vault(StateChange::RemoveRecord { kind, name: name.into() });
        Ok(())
    }

    /// Writes lines of the record of calls. `dropped` others were lost on their way here.
    pub(crate) fn put_calls(&mut self, lines: Vec<CallLine>, dropped: u64) {
        self.apply(StateChange::PutCalls { lines, dropped, max_bytes: self.config.calls_max_bytes });
    }

    /// Writes as ended what ran out by `latest`, and drops from memory what no decision needs any more.
    /// False if some of that is left for a later commit.
    pub(super) fn sweep(&mut self, latest: Time) -> bool {
        // After the clock was set back, what ran out must be written as such before anything goes by the earlier time.
        let was_set_back = self.now.plus_seconds(1) < latest;
        let most = match (was_set_back, self.is_disk_low) {
            (true, _) => usize::MAX,
            (false, true) => 0,
            (false, false) => MAX_SWEPT,
        };
        for _ in 0..most {
            let Some(mut node) = self.state.tree.next_lapsed(latest) else { break };
            let has_run_out = node.ended.is_none();
            if has_run_out {
                self.expire_granted_to(&node, latest);
                node = Arc::new(Node { ended: self.tree().ending(&node, latest), ..Node::clone(&node) });
            }
            if self.tree().made_from(&node).next().is_none() {
                self.retire(node);
            } else {
                self.apply(if has_run_out { StateChange::Expire(node) } else { StateChange::Lapse(node) });
            }
        }
        if most > 0
            && self.state.switch.as_ref().is_some_and(|on| on.until.is_some_and(|until| until <= latest))
        {
            self.apply(StateChange::SetSwitch(None));
            self.record(AuditEntry::new(
                EventType::RemediationDisabled,
                "remediation went off: its time ran out",
            ));
        }
        let is_whole = most > 0 && self.state.tree.next_lapsed(latest).is_none();
        if !is_whole {
            self.now = latest;
        }
        is_whole
    }

    pub(crate) fn finish(self) -> (State, Vec<StateChange>) {
        (self.state, self.changes)
    }

    fn change_vault(&mut self, change: StateChange) {
        let before = self.state.records.clone();
        self.apply(change);
        self.close_requests_at_changed_gates(&before);
    }

    /// Drops a node from memory, and then each lapsed node above it that nothing else was made from.
    fn retire(&mut self, node: Arc<Node>) {
        let mut next = vec![node];
        while let Some(node) = next.pop() {
            self.apply(StateChange::Retire { node: node.clone(), at: self.now });
            let above = node.parent.iter().chain(node.delegator()).filter_map(|id| self.tree().get(id));
            next.extend(above.filter(|above| self.tree().is_prunable(above)).cloned());
        }
    }

    /// The expiry of an approval or a grant is not cut to its agent's, since a renewal moves that. It ends when
    /// the agent does.
    fn expire_granted_to(&mut self, agent: &Node, latest: Time) {
        let live = self.tree().granted_to(&agent.id).filter(|node| self.tree().is_live(node, latest));
        for node in live.cloned().collect::<Vec<_>>() {
            let node = self.end(&node, CredentialState::Expired);
            let entry = if node.is_grant() {
                let detail = format!("the grant {} ended with the token of {}", node.id, agent.name);
                AuditEntry::new(EventType::GrantLapsed, detail)
            } else {
                let detail =
                    format!("the approval of {} ended with the token of {}", node.scopes, agent.name);
                AuditEntry::new(EventType::ApprovalLapsed, detail).denied(Reason::ApprovalLapsed)
            };
            self.record(entry.about(&node));
        }
    }
}
