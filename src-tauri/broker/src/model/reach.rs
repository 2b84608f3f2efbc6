//! What a revocation reaches. Previews, revocations and marks all go by this one description.

use std::collections::HashSet;
use std::sync::Arc;

use lanyard_api::Time;
use lanyard_policy::{Gate, Mode, ScopeSet, fits};

use super::actor::Subtree;
use super::edges::Edge;
use super::node::{Node, NodeId, Role};
use super::tree::Tree;

/// The nodes that `selector` picks within `among`, and what ends with them.
#[derive(Clone, Debug)]
pub(crate) struct Reach {
    pub selector: Selector,
    pub among: Subtree,
}

#[derive(Clone, Debug)]
pub(crate) enum Selector {
    /// One node, with the launch tokens that it made.
    Node(NodeId),
    /// The same without the node itself, which may have left memory.
    Below(NodeId),
    /// All that an agent holds.
    HeldBy(String),
    /// All that was made from what an agent holds.
    MadeBy(String),
    Task(String),
    /// A gate's edit tokens, approvals and grants.
    Gate(Gate),
    ApprovalsAt(Gate),
    /// What no longer fits under an app's ceiling.
    AboveCeiling {
        app: NodeId,
        ceiling: ScopeSet,
        mode: Mode,
    },
    /// What under a person a member with these scopes could not give, and their sign-ins if so stated.
    BeyondMember {
        person: NodeId,
        scopes: ScopeSet,
        mode: Mode,
        with_sign_ins: bool,
    },
    SignInsOf(NodeId),
    /// An app's tokens and the launch tokens that they made, but not its agents.
    MadeWithSecretOf(NodeId),
    /// The owner's sign-ins.
    AdminTokens,
    /// Every node but apps and people. Their sign-ins and the owner's are included only if so stated.
    All {
        with_admin_tokens: bool,
    },
}

#[derive(PartialEq)]
enum Extent {
    /// It ends as if spent, and each node below it is judged by itself.
    Alone,
    WithAllBelow,
}

impl From<Selector> for Reach {
    fn from(selector: Selector) -> Self {
        Self { selector, among: Subtree::Whole }
    }
}

impl Reach {
    /// Whether it reaches `node`, found by looking up the tree. This costs the same however large the tree is.
    pub(crate) fn includes(&self, tree: &Tree, node: &Node) -> bool {
        self.picks(tree, node).is_some()
            || tree.ends_with(node).skip(1).any(|above| self.picks(tree, above) == Some(Extent::WithAllBelow))
    }

    /// Every live node that it reaches, found by looking down the tree.
    pub(crate) fn live_nodes(&self, tree: &Tree, now: Time) -> Vec<Arc<Node>> {
        self.live_nodes_within(tree, now, usize::MAX).unwrap_or_default()
    }

    /// The same, or none if that takes looking at more than `limit` nodes.
    pub(crate) fn live_nodes_within(&self, tree: &Tree, now: Time, limit: usize) -> Option<Vec<Arc<Node>>> {
        let mut steps = 0..limit;
        let (mut reached, mut alone, mut waiting) = (Vec::new(), Vec::new(), Vec::new());
        for node in self.candidates(tree) {
            steps.next()?;
            match self.picks(tree, node) {
                Some(Extent::Alone) => alone.push(node),
                Some(Extent::WithAllBelow) => waiting.push(node),
                None => {}
            }
        }
        let mut seen = HashSet::new();
        while let Some(node) = waiting.pop() {
            if seen.insert(&node.id) {
                reached.push(node);
                for below in tree.made_from(node).chain(tree.granted_to(&node.id)) {
                    steps.next()?;
                    waiting.push(below);
                }
            }
        }
        // A node that ends alone can also be below one that ends with all below it.
        reached.extend(alone.into_iter().filter(|node| !seen.contains(&node.id)));
        Some(reached.into_iter().filter(|node| tree.is_live(node, now)).cloned().collect())
    }

    fn picks(&self, tree: &Tree, node: &Node) -> Option<Extent> {
        let is_child_of = |id: &NodeId| node.parent.as_ref() == Some(id);
        let is_picked = match &self.selector {
            Selector::Node(id) => node.id == *id || node.minted_by() == Some(id),
            Selector::Below(id) => {
                is_child_of(id) || [node.granted_to(), node.minted_by(), node.delegator()].contains(&Some(id))
            }
            Selector::HeldBy(agent_id) => node.has_edge(Edge::HeldBy(agent_id)),
            Selector::MadeBy(agent_id) => {
                tree.maker(node).is_some_and(|maker| maker.has_edge(Edge::HeldBy(agent_id)))
            }
            Selector::Task(task_id) => node.has_edge(Edge::InTask(task_id)),
            Selector::Gate(gate) => node.has_edge(Edge::AtGate(gate)),
            Selector::ApprovalsAt(gate) => node.has_edge(Edge::AtGate(gate)) && node.is_approval(),
            Selector::AboveCeiling { app, ceiling, mode } => {
                let is_bound = match node.role {
                    Role::LaunchToken { .. } | Role::Agent => node.app.as_ref() == Some(app),
                    Role::StorageToken(_) => is_child_of(app),
                    _ => false,
                };
                is_bound && fits(&node.scopes, ceiling, *mode).is_err()
            }
            Selector::MadeWithSecretOf(app) => {
                is_child_of(app) && (matches!(node.role, Role::AppToken) || node.minted_by().is_some())
            }
            Selector::BeyondMember { person, scopes, mode, with_sign_ins } => {
                let is_sign_in = matches!(node.role, Role::PersonToken { .. });
                node.person.as_ref() == Some(person)
                    && (is_sign_in && *with_sign_ins || tree.is_beyond_member(node, scopes, *mode))
            }
            Selector::SignInsOf(person) => {
                is_child_of(person) && matches!(node.role, Role::PersonToken { .. })
            }
            Selector::AdminTokens => matches!(node.role, Role::AdminToken),
            Selector::All { with_admin_tokens } => match node.role {
                Role::App(_) | Role::Person(_) => false,
                Role::AdminToken | Role::PersonToken { .. } => *with_admin_tokens,
                _ => true,
            },
        };
        let extent = match (&self.selector, &node.role) {
            (Selector::AboveCeiling { .. } | Selector::BeyondMember { .. }, Role::LaunchToken { .. })
            | (Selector::MadeWithSecretOf(_), _) => Extent::Alone,
            _ => Extent::WithAllBelow,
        };
        (is_picked && self.among.contains(node)).then_some(extent)
    }

    /// Each node that [`Self::picks`] could pick.
    fn candidates<'a>(&'a self, tree: &'a Tree) -> Box<dyn Iterator<Item = &'a Arc<Node>> + 'a> {
        let with_children = |node: &'a Arc<Node>| [node].into_iter().chain(tree.made_from(node));
        match &self.selector {
            Selector::Node(id) => {
                Box::new(tree.get(id).into_iter().chain(tree.with_edge(Edge::MintedBy(id))))
            }
            Selector::Below(id) => Box::new(
                tree.children(id)
                    .chain(tree.granted_to(id))
                    .chain(tree.with_edge(Edge::MintedBy(id)))
                    .chain(tree.with_edge(Edge::DelegatedBy(id))),
            ),
            Selector::HeldBy(agent_id) => Box::new(tree.with_edge(Edge::HeldBy(agent_id))),
            // The held nodes are listed too, so that looking at them counts towards a limit.
            Selector::MadeBy(agent_id) => {
                Box::new(tree.with_edge(Edge::HeldBy(agent_id)).flat_map(with_children))
            }
            Selector::Task(task_id) => Box::new(tree.with_edge(Edge::InTask(task_id))),
            Selector::Gate(gate) | Selector::ApprovalsAt(gate) => {
                Box::new(tree.with_edge(Edge::AtGate(gate)))
            }
            Selector::AboveCeiling { app, .. } => Box::new(tree.children(app).flat_map(with_children)),
            Selector::BeyondMember { person, .. } => Box::new(tree.children(person).flat_map(move |child| {
                [child].into_iter().chain(tree.children(&child.id).flat_map(with_children))
            })),
            Selector::MadeWithSecretOf(id) | Selector::SignInsOf(id) => Box::new(tree.children(id)),
            Selector::AdminTokens | Selector::All { .. } => Box::new(tree.nodes()),
        }
    }
}

#[cfg(test)]
mod tests;
