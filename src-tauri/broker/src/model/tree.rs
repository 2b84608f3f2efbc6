//! The tree of credentials, and its indexes.

use std::cmp::Reverse;
use std::sync::Arc;

use imbl::{OrdMap, OrdSet};
use lanyard_api::Time;

use super::edges::Edge;
use super::mark::Mark;
use super::node::{Node, NodeId, Role};
use super::usage::Usage;
use crate::vault::Digest;

/// Every node that a decision can depend on. Clones share their structure, so a clone is a cheap snapshot.
#[derive(Clone, Default)]
pub(crate) struct Tree {
    nodes: OrdMap<NodeId, Arc<Node>>,
    /// Pairs of parent and child.
    edges: OrdSet<(NodeId, NodeId)>,
    /// Pairs of a node and an approval or a grant that is for it.
    granted: OrdSet<(NodeId, NodeId)>,
    /// Pairs of an [`Edge::key`] and a node that has that edge.
    by_edge: OrdSet<(u64, NodeId)>,
    by_secret: OrdMap<Digest, NodeId>,
    apps_by_client_id: OrdMap<String, NodeId>,
    /// Nodes that have yet to lapse, soonest first.
    pending: OrdSet<(Time, NodeId)>,
    storage_tokens: OrdSet<NodeId>,
    paused_apps: OrdSet<NodeId>,
    people: OrdSet<NodeId>,
    /// For each person, app and agent with anything below it.
    usage: OrdMap<NodeId, Usage>,
    /// Oldest first. There is usually none.
    marks: Vec<Arc<Mark>>,
    unended: u64,
}

impl Tree {
    pub(crate) fn get(&self, id: &str) -> Option<&Arc<Node>> {
        self.nodes.get(id)
    }

    pub(crate) fn by_secret(&self, digest: &Digest) -> Option<&Arc<Node>> {
        self.get(self.by_secret.get(digest)?)
    }

    pub(crate) fn app_by_client_id(&self, client_id: &str) -> Option<&Arc<Node>> {
        self.get(self.apps_by_client_id.get(client_id)?)
    }

    pub(crate) fn apps(&self) -> impl Iterator<Item = &Arc<Node>> {
        self.apps_by_client_id.values().filter_map(|id| self.get(id))
    }

    /// Those who have not been removed.
    pub(crate) fn people(&self) -> impl Iterator<Item = &Arc<Node>> {
        self.people.iter().filter_map(|id| self.get(id)).filter(|person| person.ended.is_none())
    }

    pub(crate) fn nodes(&self) -> impl Iterator<Item = &Arc<Node>> {
        self.nodes.values()
    }

    pub(crate) fn storage_tokens(&self) -> impl Iterator<Item = &Arc<Node>> {
        self.storage_tokens.iter().filter_map(|id| self.get(id))
    }

    pub(crate) fn parent(&self, node: &Node) -> Option<&Arc<Node>> {
        self.get(node.parent.as_ref()?)
    }

    /// The node whose holder made this one: its parent, unless that is a grant.
    pub(crate) fn maker(&self, node: &Node) -> Option<&Arc<Node>> {
        self.get(node.delegator().or(node.parent.as_ref())?)
    }

    /// For a run token, the agent that it counts as at a gate.
    pub(crate) fn run_agent(&self, node: &Node) -> Option<&Arc<Node>> {
        matches!(node.role, Role::RunToken).then(|| self.parent(node))?
    }

    /// The node, its parent, and so on to the top of its chain.
    pub(crate) fn lineage<'a>(&'a self, node: &'a Node) -> impl Iterator<Item = &'a Node> {
        std::iter::successors(Some(node), |node| self.parent(node).map(Arc::as_ref))
    }

    pub(crate) fn children<'a>(&'a self, id: &'a NodeId) -> impl Iterator<Item = &'a Arc<Node>> {
        self.paired_with(&self.edges, id)
    }

    /// The node's children, and what it delegated from a grant.
    pub(crate) fn made_from<'a>(&'a self, node: &'a Node) -> impl Iterator<Item = &'a Arc<Node>> {
        let may_hold_a_grant = matches!(node.role, Role::Agent);
        let delegated = may_hold_a_grant.then(|| self.with_edge(Edge::DelegatedBy(&node.id)));
        self.children(&node.id).chain(delegated.into_iter().flatten())
    }

    /// The approvals and grants that name this node, ended or not.
    pub(crate) fn granted_to<'a>(&'a self, id: &'a NodeId) -> impl Iterator<Item = &'a Arc<Node>> {
        self.paired_with(&self.granted, id)
    }

    /// The approvals and grants that `agent` may draw on, ended or not, in the order in which a call tries them.
    ///
    /// The approval of a request that can be kept is its app's, since it may outlast the agent that asked. A
    /// delegate inherits no grant.
    pub(crate) fn granted<'a>(&'a self, agent: &'a Node) -> impl Iterator<Item = &'a Arc<Node>> {
        let own_and_apps = || [&agent.id].into_iter().chain(&agent.app).flat_map(|id| self.granted_to(id));
        let mut granted: Vec<_> = own_and_apps().filter(|node| node.is_approval()).collect();
        if matches!(agent.role, Role::Agent) {
            let approvals = granted.len();
            granted.extend(own_and_apps().filter(|node| node.is_grant()));
            granted.split_at_mut(approvals).1.sort_by_key(|grant| Reverse(grant.created_at));
        }
        granted.into_iter()
    }

    /// The node and all whose rules and limits bind it. That is its lineage, and if that has a grant,
    /// then the lineage of the agent that delegated from the grant.
    pub(crate) fn authorities<'a>(&'a self, node: &'a Node) -> impl Iterator<Item = &'a Node> {
        self.walk_up(node, |_| None)
    }

    /// The last of its authorities that is no person: its app, if it has one.
    pub(crate) fn top_credential<'a>(&'a self, node: &'a Node) -> &'a Node {
        self.authorities(node).filter(|above| !above.is_person()).last().unwrap_or(node)
    }

    /// Like [`Self::authorities`], but it also goes from an approval or a grant to the node that it is for.
    pub(super) fn ends_with<'a>(&'a self, node: &'a Node) -> impl Iterator<Item = &'a Node> {
        self.walk_up(node, Node::granted_to)
    }

    /// Walks up the node's own chain, and then up the chain of its delegator or of the node that `sideways` gives.
    /// There is never a third: a delegator is its grant's target, or is under that app.
    fn walk_up<'a>(
        &'a self,
        node: &'a Node,
        sideways: fn(&Node) -> Option<&NodeId>,
    ) -> impl Iterator<Item = &'a Node> {
        let mut next_chain = None;
        std::iter::successors(Some(node), move |&node| {
            next_chain = node.delegator().or(next_chain).or_else(|| sideways(node));
            // A person who is at the top of both chains is passed only once, at the end.
            let person_ahead = next_chain.and_then(|id| self.get(id)?.person.as_ref());
            let parent = node.parent.as_ref().filter(|&parent| Some(parent) != person_ahead);
            let next = parent.or_else(|| next_chain.take());
            self.get(next?).map(Arc::as_ref)
        })
    }

    pub(crate) fn with_edge<'a>(&'a self, edge: Edge<'a>) -> impl Iterator<Item = &'a Arc<Node>> {
        let key = edge.key();
        let pairs =
            self.by_edge.range((key, NodeId::default())..).take_while(move |(first, _)| *first == key);
        pairs.filter_map(|(_, id)| self.get(id)).filter(move |node| node.has_edge(edge))
    }

    pub(super) fn paused_apps(&self) -> &OrdSet<NodeId> {
        &self.paused_apps
    }

    pub(super) fn usage(&self, account: &str) -> Usage {
        self.usage.get(account).copied().unwrap_or_default()
    }

    pub(crate) fn marks(&self) -> impl ExactSizeIterator<Item = &Arc<Mark>> {
        self.marks.iter()
    }

    /// Adds a mark, or replaces the one with its id.
    pub(crate) fn put_mark(&mut self, mark: Arc<Mark>) {
        match self.marks.iter_mut().find(|old| old.id == mark.id) {
            Some(old) => *old = mark,
            None => self.marks.push(mark),
        }
    }

    pub(super) fn remove_mark(&mut self, id: i64) {
        self.marks.retain(|mark| mark.id != id);
    }

    pub(super) fn without_marks(&self) -> Self {
        Self { marks: Vec::new(), ..self.clone() }
    }

    /// How many nodes had not ended at the last sweep.
    pub(crate) fn unended(&self) -> usize {
        self.unended as usize
    }

    /// Adds a node, or replaces the one with its id. A node's edges and secret never change, and its parent comes first.
    pub(crate) fn put(&mut self, node: Arc<Node>) {
        let old = self.nodes.insert(node.id.clone(), node.clone());
        if old.is_none() {
            self.index(&node);
        }
        self.recount(&node, old.as_deref().map(Usage::of).unwrap_or_default(), Usage::of(&node));
        match node.registration() {
            Some(app) if app.paused => drop(self.paused_apps.insert(node.id.clone())),
            Some(_) => drop(self.paused_apps.remove(&node.id)),
            None => {}
        }
        let old_lapse = old.and_then(|old| old.lapses_at());
        if old_lapse != node.lapses_at() {
            self.remove_pending(old_lapse, &node.id);
            self.pending.extend(node.lapses_at().map(|at| (at, node.id.clone())));
        }
    }

    /// The next node to have lapsed by `now`.
    pub(crate) fn next_lapsed(&self, now: Time) -> Option<Arc<Node>> {
        let (_, id) = self.pending.get_min().filter(|(at, _)| *at <= now)?;
        self.get(id).cloned()
    }

    /// Takes a node off the list of those that have yet to lapse.
    pub(crate) fn mark_lapsed(&mut self, node: &Node) {
        self.remove_pending(node.lapses_at(), &node.id);
    }

    /// The fewest uses left to the node or to anything above it. None if nothing limits them.
    pub(crate) fn uses_left(&self, node: &Node) -> Option<u64> {
        self.lineage(node).filter_map(|node| Some(node.max_uses()?.saturating_sub(node.uses))).min()
    }

    fn paired_with<'a>(
        &'a self,
        pairs: &'a OrdSet<(NodeId, NodeId)>,
        id: &'a NodeId,
    ) -> impl Iterator<Item = &'a Arc<Node>> {
        pairs
            .range((id.clone(), NodeId::default())..)
            .take_while(move |(first, _)| first == id)
            .filter_map(|(_, second)| self.get(second))
    }

    /// Whether the node is marked as lapsed and nothing made from it is left, so that it can leave memory.
    pub(crate) fn is_prunable(&self, node: &Node) -> bool {
        let has_lapsed = node.lapses_at().is_some_and(|at| !self.pending.contains(&(at, node.id.clone())));
        has_lapsed && self.made_from(node).next().is_none()
    }

    fn index(&mut self, node: &Node) {
        let id = || node.id.clone();
        self.edges.extend(node.parent.clone().map(|parent| (parent, id())));
        self.granted.extend(node.granted_to().map(|target| (target.clone(), id())));
        self.by_edge.extend(node.edges().map(|edge| (edge.key(), id())));
        self.storage_tokens.extend(node.storage().map(|_| id()));
        self.people.extend(node.as_person().map(|_| id()));
        self.by_secret.extend(node.secret.map(|digest| (digest, id())));
        self.apps_by_client_id.extend(node.registration().map(|app| (app.client_id.clone(), id())));
    }

    pub(crate) fn remove(&mut self, id: &str) {
        let Some(node) = self.nodes.remove(id) else { return };
        self.mark_lapsed(&node);
        self.recount(&node, Usage::of(&node), Usage::default());
        self.usage.remove(id);
        self.paused_apps.remove(id);
        self.storage_tokens.remove(id);
        self.people.remove(id);
        for edge in node.edges() {
            self.by_edge.remove(&(edge.key(), node.id.clone()));
        }
        if let Some(parent) = &node.parent {
            self.edges.remove(&(parent.clone(), node.id.clone()));
        }
        if let Some(target) = node.granted_to() {
            self.granted.remove(&(target.clone(), node.id.clone()));
        }
        if let Some(digest) = &node.secret {
            self.by_secret.remove(digest);
        }
        if let Some(app) = node.registration() {
            self.apps_by_client_id.remove(&app.client_id);
        }
    }

    fn recount(&mut self, node: &Node, old: Usage, new: Usage) {
        if old == new {
            return;
        }
        self.unended = (self.unended + new.live).saturating_sub(old.live);
        for account in self.counted_against(node).map(|account| account.id.clone()).collect::<Vec<_>>() {
            let total = self.usage.entry(account).or_default();
            total.live = (total.live + new.live).saturating_sub(old.live);
            total.bytes = (total.bytes + new.bytes).saturating_sub(old.bytes);
        }
    }

    fn remove_pending(&mut self, lapses_at: Option<Time>, id: &NodeId) {
        if let Some(at) = lapses_at {
            self.pending.remove(&(at, id.clone()));
        }
    }
}
