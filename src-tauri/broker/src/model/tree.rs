//! The tree of credentials, and its indexes.

use std::collections::HashSet;
use std::sync::Arc;

use imbl::{OrdMap, OrdSet};
use lanyard_api::Time;

use super::node::{Node, NodeId};
use crate::vault::Digest;

/// Every node that a decision can depend on. Clones share their structure, so a clone is a cheap snapshot.
#[derive(Clone, Default)]
pub(crate) struct Tree {
    nodes: OrdMap<NodeId, Arc<Node>>,
    /// Pairs of parent and child.
    edges: OrdSet<(NodeId, NodeId)>,
    /// Pairs of a node and an approval that was granted to it.
    approvals: OrdSet<(NodeId, NodeId)>,
    by_secret: OrdMap<Digest, NodeId>,
    apps_by_client_id: OrdMap<String, NodeId>,
    /// Nodes that have yet to lapse, soonest first.
    pending: OrdSet<(Time, NodeId)>,
    ended_storage_tokens: OrdSet<NodeId>,
    unended: usize,
}

impl Tree {
    pub(crate) fn get(&self, id: &str) -> Option<&Arc<Node>> {
        self.nodes.get(id)
    }

    pub(crate) fn is_live(&self, id: &str, now: Time) -> bool {
        self.get(id).is_some_and(|node| node.is_live(now))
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

    pub(crate) fn nodes(&self) -> impl Iterator<Item = &Arc<Node>> {
        self.nodes.values()
    }

    pub(crate) fn ended_storage_tokens(&self) -> impl Iterator<Item = &Arc<Node>> {
        self.ended_storage_tokens.iter().filter_map(|id| self.get(id))
    }

    pub(crate) fn parent(&self, node: &Node) -> Option<&Arc<Node>> {
        self.get(node.parent.as_ref()?)
    }

    /// The node, its parent, and so on to the top of its chain.
    pub(crate) fn lineage<'a>(&'a self, node: &'a Node) -> impl Iterator<Item = &'a Node> {
        std::iter::successors(Some(node), |node| self.parent(node).map(Arc::as_ref))
    }

    pub(crate) fn children<'a>(&'a self, id: &'a NodeId) -> impl Iterator<Item = &'a Arc<Node>> {
        self.paired_with(&self.edges, id)
    }

    pub(crate) fn approvals<'a>(&'a self, id: &'a NodeId) -> impl Iterator<Item = &'a Arc<Node>> {
        self.paired_with(&self.approvals, id)
    }

    /// What is live among `roots` and all below them or granted to them, each once.
    pub(crate) fn live_from<'a>(
        &'a self,
        roots: impl IntoIterator<Item = &'a Arc<Node>>,
        now: Time,
    ) -> Vec<Arc<Node>> {
        let mut waiting: Vec<_> = roots.into_iter().collect();
        let mut seen = HashSet::new();
        let mut live = Vec::new();
        while let Some(node) = waiting.pop() {
            if !seen.insert(node.id.clone()) {
                continue;
            }
            waiting.extend(self.children(&node.id).chain(self.approvals(&node.id)));
            if node.is_live(now) {
                live.push(node.clone());
            }
        }
        live
    }

    /// How many nodes had not ended at the last sweep.
    pub(crate) fn unended(&self) -> usize {
        self.unended
    }

    /// Adds a node, or replaces the one with its id. A node's parent and secret never change.
    pub(crate) fn put(&mut self, node: Arc<Node>) {
        let old = self.nodes.insert(node.id.clone(), node.clone());
        match &old {
            Some(old) => self.uncount(old),
            None => self.index(&node),
        }
        self.unended += usize::from(node.ended.is_none());
        self.ended_storage_tokens.extend(node.storage().and(node.ended).map(|_| node.id.clone()));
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

    /// Whether the node is marked as lapsed and has no children, so that it can leave memory.
    pub(crate) fn is_prunable(&self, node: &Node) -> bool {
        let has_lapsed = node.lapses_at().is_some_and(|at| !self.pending.contains(&(at, node.id.clone())));
        has_lapsed && self.children(&node.id).next().is_none()
    }

    fn index(&mut self, node: &Node) {
        let id = || node.id.clone();
        self.edges.extend(node.parent.clone().map(|parent| (parent, id())));
        self.approvals.extend(node.granted_to().map(|holder| (holder.clone(), id())));
        self.by_secret.extend(node.secret.map(|digest| (digest, id())));
        self.apps_by_client_id.extend(node.registration().map(|app| (app.client_id.clone(), id())));
    }

    pub(crate) fn remove(&mut self, id: &str) {
        let Some(node) = self.nodes.remove(id) else { return };
        self.mark_lapsed(&node);
        self.uncount(&node);
        if let Some(parent) = &node.parent {
            self.edges.remove(&(parent.clone(), node.id.clone()));
        }
        if let Some(holder) = node.granted_to() {
            self.approvals.remove(&(holder.clone(), node.id.clone()));
        }
        if let Some(digest) = &node.secret {
            self.by_secret.remove(digest);
        }
        if let Some(app) = node.registration() {
            self.apps_by_client_id.remove(&app.client_id);
        }
    }

    fn uncount(&mut self, node: &Node) {
        self.unended -= usize::from(node.ended.is_none());
        self.ended_storage_tokens.remove(&node.id);
    }

    fn remove_pending(&mut self, lapses_at: Option<Time>, id: &NodeId) {
        if let Some(at) = lapses_at {
            self.pending.remove(&(at, id.clone()));
        }
    }
}
