//! The edges of the tree other than parent and child. Revocation follows these too.

use std::sync::Arc;

use lanyard_policy::Gate;

use super::node::{Node, NodeId, Role};
use super::tree::Tree;

/// Something besides its parent that a node ends with. [`Node::granted_to`] is the one other such edge.
#[derive(Clone, Copy)]
pub(crate) enum Edge<'a> {
    /// From a launch token to the app token that made it. The launch token is a child of the app, so it
    /// outlasts the app token's expiry, but not its revocation.
    MintedBy(&'a str),
    /// From a node to the agent id of its holder. A delegate is a child of its delegator, but is held by its recipient.
    HeldBy(&'a str),
    /// From a node to the task that it was made for.
    InTask(&'a str),
    /// From an edit token or an approval to its gate.
    AtGate(&'a Gate),
}

impl Node {
    pub(crate) fn has_edge(&self, edge: Edge<'_>) -> bool {
        match edge {
            Edge::MintedBy(app_token) => self.minted_by().is_some_and(|id| id == app_token),
            Edge::HeldBy(agent_id) => self.holder.as_ref().is_some_and(|holder| holder.agent_id == agent_id),
            Edge::InTask(task_id) => self.holder.as_ref().is_some_and(|holder| holder.task_id == task_id),
            Edge::AtGate(gate) => self.gate() == Some(gate),
        }
    }

    /// The edge from an approval to the agent that asked. An approval holds more than that agent, so it
    /// cannot be its child. Every call looks for approvals, so the tree indexes this edge: see [`Tree::approvals`].
    pub(crate) fn granted_to(&self) -> Option<&NodeId> {
        match &self.role {
            Role::Approval { granted_to, .. } => Some(granted_to),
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

impl Tree {
    /// Every node that has `edge`. It takes a pass over the tree.
    pub(crate) fn with_edge<'a>(&'a self, edge: Edge<'a>) -> impl Iterator<Item = &'a Arc<Node>> {
        self.nodes().filter(move |node| node.has_edge(edge))
    }

    /// The nodes that end directly with `node` when it is revoked or released.
    pub(crate) fn dependents<'a>(&'a self, node: &'a Node) -> Vec<&'a Arc<Node>> {
        match (&node.role, &node.app) {
            (Role::AppToken, Some(app)) => {
                self.children(app).filter(|child| child.has_edge(Edge::MintedBy(&node.id))).collect()
            }
            _ => self.children(&node.id).chain(self.approvals(&node.id)).collect(),
        }
    }
}
