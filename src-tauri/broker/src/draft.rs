use std::sync::Arc;

use lanyard_api::{CredentialState, EventType, Time};

use crate::Refusal;
use crate::audit::Entry;
use crate::broker::Core;
use crate::keys::Digest;
use crate::node::{Ending, Node};
use crate::records::{self, MAX_RECORDS, Record};
use crate::state::{ClosedTask, State, SwitchOn};
use crate::store::Write;
use crate::tree::Tree;
use crate::vault::SealedVault;

/// The next state, and the writes that make it durable. Nobody else sees it unless those commit.
///
/// The state is private and each method changes both, so memory and disk cannot drift apart.
pub struct Draft<'a> {
    pub core: &'a Core,
    pub now: Time,
    state: State,
    writes: Vec<Write>,
}

impl<'a> Draft<'a> {
    pub fn new(core: &'a Core, state: State, now: Time) -> Self {
        Self { core, now, state, writes: Vec::new() }
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    pub fn tree(&self) -> &Tree {
        &self.state.tree
    }

    /// Runs one request. If it refuses, all that it did is undone, and only the refusal is recorded.
    pub fn attempt<T>(&mut self, change: impl FnOnce(&mut Self) -> Result<T, Refusal>) -> Result<T, Refusal> {
        let (state, written) = (self.state.clone(), self.writes.len());
        change(self).map_err(|mut refusal| {
            self.state = state;
            self.writes.truncate(written);
            if let Some(entry) = refusal.entry.take() {
                self.record(*entry);
            }
            refusal
        })
    }

    pub fn record(&mut self, entry: Entry) {
        self.writes.push(Write::Event(Box::new(entry.at(self.now))));
    }

    pub fn put(&mut self, node: Node) -> Arc<Node> {
        let node = Arc::new(node);
        self.state.tree.put(node.clone());
        self.writes.push(Write::Node(node.clone()));
        node
    }

    pub fn end(&mut self, node: &Node, state: CredentialState) -> Arc<Node> {
        self.put(Node { ended: Some(Ending { state, at: self.now }), ..node.clone() })
    }

    /// Returns how many it ended.
    pub fn revoke(&mut self, live: &[Arc<Node>]) -> usize {
        let ended = Some(Ending { state: CredentialState::Revoked, at: self.now });
        let mut revoked = live.to_vec();
        // About the order of their rows, so that saving them is one pass through memory.
        revoked.sort_by_cached_key(|node| node.created_at);
        for node in &mut revoked {
            *node = Arc::new(Node { ended, ..Node::clone(node) });
            self.state.tree.put(node.clone());
        }
        self.writes.push(Write::Revoked(revoked));
        live.len()
    }

    pub fn close_task(&mut self, task: ClosedTask) {
        self.state.closed_tasks.insert(task.clone());
        self.writes.push(Write::ClosedTask(task));
    }

    pub fn deny_jti(&mut self, jti: &str) {
        let digest = self.core.keys.digest(jti);
        self.state.denied_jtis.insert(digest);
        self.writes.push(Write::DeniedJti(digest));
    }

    /// Keeps `record` in the vault, in place of any of its kind and name.
    pub fn seal<R: Record>(&mut self, name: &str, record: R) -> Result<Arc<R>, Refusal> {
        let shelf = R::shelf(&mut self.state.records);
        if shelf.len() >= MAX_RECORDS && !shelf.contains_key(name) {
            let detail = format!("the vault is at its limit of {MAX_RECORDS} for each {}", R::KIND);
            return Err(Refusal::invalid(detail).hint("Remove one first"));
        }
        let sealed = Some(records::seal(&self.core.keys, name, &record)?);
        let record = Arc::new(record);
        shelf.insert(name.into(), record.clone());
        self.writes.push(Write::Record { kind: R::KIND, name: name.into(), sealed });
        Ok(record)
    }

    pub fn discard<R: Record>(&mut self, name: &str) -> Result<(), Refusal> {
        R::shelf(&mut self.state.records).remove(name).ok_or_else(records::missing::<R>)?;
        self.writes.push(Write::Record { kind: R::KIND, name: name.into(), sealed: None });
        Ok(())
    }

    pub fn set_admin_secret(&mut self, digest: Option<Digest>) {
        self.state.admin_secret = digest;
        self.writes.push(Write::AdminSecret(digest));
    }

    pub fn set_vault(&mut self, vault: SealedVault) {
        self.writes.push(Write::Vault(vault));
    }

    pub fn set_switch(&mut self, switch: Option<SwitchOn>) {
        self.state.switch = switch;
    }

    pub fn prune_retired_before(&mut self, time: Time) {
        self.writes.push(Write::Prune { retired_before: time });
    }

    /// Makes final all that ran out by `latest`, and drops from memory what no longer matters.
    pub fn sweep(&mut self, latest: Time) {
        while let Some(mut node) = self.state.tree.next_lapsed(latest) {
            let has_run_out = node.ended.is_none();
            if has_run_out {
                node = Arc::new(Node { ended: node.ending(latest), ..Node::clone(&node) });
                self.state.tree.put(node.clone());
                self.expire_approvals_of(&node, latest);
            }
            let retired = self.state.tree.retire(&node);
            if has_run_out && retired.is_empty() {
                self.writes.push(Write::Expired(node));
            }
            self.writes.extend(retired.into_iter().map(|node| Write::Retired { node, at: self.now }));
        }
        if self.state.switch.is_some_and(|on| on.until.is_some_and(|until| until <= latest)) {
            self.state.switch = None;
            self.record(Entry::new(EventType::RemediationDisabled, "remediation went off: its time ran out"));
        }
    }

    /// An approval is not clamped to its agent's expiry, which a renewal moves. It ends when that comes.
    fn expire_approvals_of(&mut self, agent: &Node, latest: Time) {
        let live = self.tree().approvals(&agent.id).filter(|approval| approval.is_live(latest));
        for approval in live.cloned().collect::<Vec<_>>() {
            let approval = self.end(&approval, CredentialState::Expired);
            let detail =
                format!("the approval of {} ended with the token of {}", approval.scopes, agent.name);
            self.record(Entry::new(EventType::ApprovalLapsed, detail).about(&approval));
        }
    }

    pub fn finish(self) -> (State, Vec<Write>) {
        (self.state, self.writes)
    }
}
