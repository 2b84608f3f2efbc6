//! The edges of the tree other than parent and child. Revocation follows these too.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use lanyard_policy::Gate;

use super::node::{Node, NodeId, Role};

/// Something besides its parent that a node ends with. [`Node::granted_to`] is the one other such edge.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Edge<'a> {
    /// From a launch token to the app token that made it. The launch token is a child of the app, so it
    /// outlasts the app token's expiry, but not its revocation.
    MintedBy(&'a str),
    /// From a node to the agent id of its holder. A delegate is a child of its delegator, but is held by its recipient.
    HeldBy(&'a str),
    /// From a node to the task that it was made for.
    InTask(&'a str),
    /// From a delegate that was made from a grant to the agent that made it. It holds more than that agent, so
    /// it is the grant's child, but all that binds or ends the agent does the same to it.
    DelegatedBy(&'a str),
    /// From an edit token, an approval or a grant to its gate.
    AtGate(&'a Gate),
}

impl Edge<'_> {
    /// The tree's index holds this in place of the name, to stay small. Two edges can share one.
    pub(super) fn key(self) -> u64 {
        BuildHasherDefault::<DefaultHasher>::default().hash_one(self)
    }
}

impl Node {
    pub(super) fn edges(&self) -> impl Iterator<Item = Edge<'_>> {
        let held = self
            .holder
            .iter()
            .flat_map(|holder| [Edge::HeldBy(&holder.agent_id), Edge::InTask(&holder.task_id)]);
        held.chain(self.minted_by().map(|id| Edge::MintedBy(id)))
            .chain(self.delegator().map(|id| Edge::DelegatedBy(id)))
            .chain(self.gate().map(Edge::AtGate))
    }

    pub(crate) fn has_edge(&self, edge: Edge<'_>) -> bool {
        self.edges().any(|own| own == edge)
    }

    /// The edge from an approval or a grant to the agent or the app that it is for. It holds more than that
    /// node, so it cannot be its child. See [`super::Tree::granted_to`].
    pub(crate) fn granted_to(&self) -> Option<&NodeId> {
        match &self.role {
            Role::Approval { granted_to, .. } | Role::Grant { granted_to, .. } => Some(granted_to),
            _ => None,
        }
    }

    pub(crate) fn delegator(&self) -> Option<&NodeId> {
        match &self.role {
            Role::Delegate { delegator, .. } => delegator.as_ref(),
            _ => None,
        }
    }

    pub(crate) fn minted_by(&self) -> Option<&NodeId> {
        match &self.role {
            Role::LaunchToken { minted_by, .. } => minted_by.as_ref(),
            _ => None,
        }
    }
}
