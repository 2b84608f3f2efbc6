use imbl::OrdSet;
use lanyard_api::Time;

use crate::keys::Digest;
use crate::node::NodeId;
use crate::records::Records;
use crate::tree::Tree;

/// All that decisions are made from, as of one commit.
#[derive(Clone, Default)]
pub struct State {
    pub tree: Tree,
    pub closed_tasks: OrdSet<ClosedTask>,
    /// The digests of revoked jtis that are not in the tree.
    pub denied_jtis: OrdSet<Digest>,
    pub records: Records,
    pub admin_secret: Option<Digest>,
    /// Never stored: the switch is off at every start.
    pub switch: Option<SwitchOn>,
}

/// A revoked task, under which no agent may register again.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ClosedTask {
    pub task_id: String,
    /// An app can close a task to its own agents only.
    pub only_for_app: Option<NodeId>,
}

#[derive(Clone, Copy)]
pub struct SwitchOn {
    pub until: Option<Time>,
    /// How often the switch had been turned off when this was asked for. One more, and this is void.
    pub offs: u64,
}

impl State {
    pub fn is_closed(&self, task_id: &str, app: Option<&NodeId>) -> bool {
        [None, app.cloned()].into_iter().any(|only_for_app| {
            self.closed_tasks.contains(&ClosedTask { task_id: task_id.into(), only_for_app })
        })
    }
}
