//! Finds a revocation that came too late to end an agent, because the agent had already expired.
//!
//! A bridge replaces an agent that expired while its computer slept, so it must learn of such a revocation. An expired
//! agent has left the tree, and only the audit trail can tell.

use lanyard_api::{AuditRecord, EventType, Facts, Level, OWNER_NAME, OpenEnum, PersonRole};

use crate::commit::Store;
use crate::db::NodeRow;
use crate::model::{Edge, Node, Refusal, Subtree, Tree, node_of_jti};

/// `lineage` ends with an expired agent. Had a revocation reached it while it was live, it would be revoked instead.
pub(super) async fn was_revoked_after_expiry(
    store: &Store,
    subtree: &Subtree,
    lineage: Vec<NodeRow>,
) -> Result<bool, Refusal> {
    let state = store.snapshot().state;
    let reading = store.read_calls(subtree, move |reader, _| {
        let Some(NodeRow { node: agent, changed, .. }) = lineage.last() else { return Ok(false) };
        let above = lineage.iter().flat_map(|row| row.node.minted_by().into_iter().chain([&row.node.id]));
        let above: Vec<&str> = above.chain(&agent.person).map(|id| id.as_str()).collect();
        reader.has_revocation_after(*changed, |AuditRecord { event_type, facts, .. }| {
            if *event_type == EventType::SigningKeyRotated {
                // Only a rotation with `end_tokens` ends anything, and it ends everything.
                return facts.revocation_id.is_some();
            }
            names(facts, agent, &above)
                && facts.actor.as_deref().is_some_and(|actor| may_revoke(actor, agent, &state.tree))
        })
    });
    reading.await
}

/// Whether the revocation's level and target take in `agent`. `above` has its id and each that it ends with.
fn names(Facts { level, target, node_id, .. }: &Facts, agent: &Node, above: &[&str]) -> bool {
    let target = target.as_deref().unwrap_or_default();
    match level.and_then(OpenEnum::known) {
        Some(Level::All) => true,
        Some(Level::Token | Level::App) => {
            above.contains(&node_id.as_deref().or(node_of_jti(target)).unwrap_or(target))
        }
        Some(Level::Agent) => agent.has_edge(Edge::HeldBy(target)),
        Some(Level::Task) => agent.has_edge(Edge::InTask(target)),
        Some(Level::Chain) | None => false,
    }
}

/// An app or a member can name any target that is not in the tree, but reaches only their own.
fn may_revoke(actor: &str, agent: &Node, tree: &Tree) -> bool {
    actor == OWNER_NAME
        || agent.app.as_deref() == Some(actor)
        || tree.people().filter(|person| person.name == actor).any(|person| {
            agent.person.as_ref() == Some(&person.id) || person.person_role() == Some(PersonRole::Admin)
        })
}
