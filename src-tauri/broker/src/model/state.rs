//! All that the broker decides from, as one immutable value for each commit.

use std::sync::Arc;

use imbl::{OrdMap, OrdSet};
use lanyard_api::{Remediation, Time};
use lanyard_policy::Gate;

use super::actor::Subtree;
use super::config::Config;
use super::node::Node;
use super::records::{Records, STORAGE_RECORD};
use super::refusal::Refusal;
use super::request::Request;
use super::tree::Tree;
use crate::vault::{Digest, Signer};

/// Clones share their structure, so a clone is cheap.
#[derive(Clone, Default)]
pub(crate) struct State {
    pub tree: Tree,
    pub closed_tasks: ClosedTasks,
    /// The digests of revoked jtis that are not in the tree.
    pub denied_jtis: OrdSet<Digest>,
    /// When everything was last revoked. An outside token that was issued by then is refused.
    pub all_revoked_at: Option<Time>,
    pub records: Records,
    /// By id. Each waits for an answer, or for its call to be repeated.
    pub requests: OrdMap<String, Arc<Request>>,
    pub admin_secret: Option<Digest>,
    /// Never stored: the switch is off at every start.
    pub switch: Option<SwitchOn>,
}

/// The state and the time that one decision goes by.
pub(crate) struct Snapshot {
    pub state: Arc<State>,
    pub now: Time,
    /// How often the switch has been turned off. It is counted outside the state, so that off never waits for the disk.
    pub switch_offs: u64,
}

/// A revoked task, under which no agent may register again.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ClosedTask {
    pub task_id: String,
    /// An app or a member closes a task to their own agents only.
    pub closed_by: Subtree,
}

#[derive(Clone, Default)]
pub(crate) struct ClosedTasks {
    tasks: OrdSet<ClosedTask>,
    counts: OrdMap<Subtree, u64>,
}

#[derive(Clone)]
pub(crate) struct SwitchOn {
    pub until: Option<Time>,
    /// None for every gate.
    pub gates: Option<Arc<[Gate]>>,
    /// How often the switch had been turned off when this was asked for. Once that count rises, the switch is off.
    pub offs: u64,
}

impl ClosedTasks {
    /// Whether no agent may register under the task with this launch token.
    pub(crate) fn is_closed_for(&self, task_id: &str, launch: &Node) -> bool {
        let own = launch.person.iter().chain(&launch.app).map(|top| Subtree::below(Some(top.clone())));
        own.chain([Subtree::Whole]).any(|closed_by| self.contains(task_id, closed_by))
    }

    pub(crate) fn contains(&self, task_id: &str, closed_by: Subtree) -> bool {
        self.tasks.contains(&ClosedTask { task_id: task_id.into(), closed_by })
    }

    pub(crate) fn count(&self, closed_by: &Subtree) -> u64 {
        self.counts.get(closed_by).copied().unwrap_or(0)
    }

    pub(crate) fn insert(&mut self, task: ClosedTask) {
        let closed_by = task.closed_by.clone();
        if self.tasks.insert(task).is_none() {
            *self.counts.entry(closed_by).or_default() += 1;
        }
    }
}

impl State {
    /// The key that signs new tokens.
    pub(crate) fn signer(&self) -> Result<&Signer, Refusal> {
        let current = self.records.signing_keys.values().find(|key| key.trusted_until.is_none());
        current.map(|key| &key.signer).ok_or_else(|| Refusal::internal("there is no signing key"))
    }

    pub(crate) fn trusted_signer(&self, kid: &str, now: Time) -> Option<&Signer> {
        let key = self.records.signing_keys.get(kid)?;
        key.trusted_until.is_none_or(|until| now < until).then_some(&key.signer)
    }

    /// The secret that signs storage tokens. One from the environment comes before the vault's.
    pub(crate) fn storage_secret<'a>(&'a self, config: &'a Config) -> Result<&'a [u8], Refusal> {
        let stored = self.records.storage_secret.get(STORAGE_RECORD).map(Arc::as_ref);
        let secret = config.storage_secret.as_ref().or(stored);
        Ok(secret.ok_or_else(|| Refusal::internal("there is no storage secret"))?.expose().as_bytes())
    }
}

impl SwitchOn {
    pub(crate) fn view(&self) -> Remediation {
        Remediation { enabled: true, until: self.until, gates: self.gates.as_deref().map(Vec::from) }
    }
}

impl Snapshot {
    pub(crate) fn switch(&self) -> Remediation {
        self.switch_on().map_or(Remediation::OFF, SwitchOn::view)
    }

    /// Whether the main switch is on at `gate`, and so is that of each member whom one of `callers` belongs to.
    pub(crate) fn is_switch_on_for<'a>(
        &self,
        gate: &Gate,
        callers: impl IntoIterator<Item = &'a Node>,
    ) -> bool {
        self.switch_on().is_some_and(|on| on.gates.as_ref().is_none_or(|gates| gates.contains(gate)))
            && callers.into_iter().all(|node| self.state.tree.are_own_switches_on(node, gate, self.now))
    }

    fn switch_on(&self) -> Option<&SwitchOn> {
        let is_on =
            |on: &&SwitchOn| on.offs == self.switch_offs && on.until.is_none_or(|until| self.now < until);
        self.state.switch.as_ref().filter(is_on)
    }
}
