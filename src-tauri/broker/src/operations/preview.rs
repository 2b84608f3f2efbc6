//! Lists and counts what a change would end, before it is made.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use lanyard_api::{Preview, PreviewGroup};

use crate::commit::run_blocking;
use crate::model::{Node, NodeId, Reach, Refusal, Role, Snapshot, Subtree, Tree};

/// The live nodes that `reach` includes. Those outside `subtree` are only counted, in a note.
pub(super) async fn preview(reach: Reach, at: Snapshot, subtree: &Subtree) -> Result<Preview, Refusal> {
    let subtree = subtree.clone();
    run_blocking(move || {
        let (nodes, others): (Vec<_>, Vec<_>) =
            reach.live_nodes(&at.state.tree, at.now).into_iter().partition(|node| subtree.contains(node));
        let note = format!("What others gave to these agents ends with them: {} more.", others.len());
        let notes = Vec::from_iter((!others.is_empty()).then_some(note));
        let ids = nodes.iter().map(|node| node.id.to_string()).collect();
        let held_keys: BTreeSet<_> = nodes.iter().flat_map(|node| &node.held_keys).collect();
        let (groups, held_keys) =
            (groups(&nodes, &at.state.tree, &subtree), held_keys.into_iter().cloned().collect());
        Ok(Preview { count: nodes.len(), ids, notes, groups, held_keys })
    })
    .await
}

fn groups(nodes: &[Arc<Node>], tree: &Tree, subtree: &Subtree) -> Vec<PreviewGroup> {
    let mut counts = BTreeMap::<_, usize>::new();
    for node in nodes {
        let held_in = match &node.role {
            Role::Delegate { recipient_app, .. } if *recipient_app != node.app => recipient_app.as_ref(),
            _ => None,
        };
        let held_in = held_in
            .filter(|app| tree.get(app).map_or(*subtree == Subtree::Whole, |app| subtree.contains(app)));
        *counts.entry((node.app.as_ref(), node.kind(), held_in)).or_default() += 1;
    }
    let name = |app: &NodeId| tree.get(app).map_or_else(|| app.to_string(), |app| app.name.clone());
    let groups = counts.into_iter().map(|((app, kind, held_in), count)| PreviewGroup {
        app: app.map(name),
        kind: kind.into(),
        held_in: held_in.map(name),
        count,
    });
    groups.collect()
}
