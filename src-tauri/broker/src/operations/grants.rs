//! Makes grants, and finds the one that an agent delegates from.

use std::sync::Arc;

use lanyard_api::{EventType, Granted, NewGrant, Time};
use lanyard_policy::{Mode, Reason, Scope, ScopeSet, fits, permits};

use super::edit_tokens::{DEFAULT_TTL, EditScopes};
use crate::commit::{Draft, Store};
use crate::identity::Allowed;
use crate::identity::privilege::Manage;
use crate::model::{AuditEntry, Edge, Node, Refusal, Role, Subtree, Tree};

/// Operations on grants.
pub struct GrantOperations {
    pub(crate) store: Store,
}

impl GrantOperations {
    /// The gate need not be defined, since a tool can put an agent's token to an edit check.
    pub async fn create_grant(&self, caller: &Allowed<Manage>, new: NewGrant) -> Result<Granted, Refusal> {
        if new.read_only {
            return Err(Refusal::invalid("a grant cannot be read_only, since it adds no reads").hint(
                "An agent reads by its own scopes. Widen its app's ceiling, or make a read-only token",
            ));
        }
        let subtree = caller.subtree().clone();
        caller.commit(&self.store, move |draft, caller| create(draft, caller.node(), &subtree, new)).await
    }
}

fn create(
    draft: &mut Draft<'_>,
    sign_in: &Node,
    subtree: &Subtree,
    new: NewGrant,
) -> Result<Granted, Refusal> {
    let NewGrant { to, gate, tools, ttl, max_uses, label, rules, .. } = new;
    let lifetime = draft.config.lifetime("ttl", ttl, DEFAULT_TTL)?.min(draft.config.max_ttl);
    let scopes = EditScopes::new(&draft.state().records, &gate, tools, max_uses)?.given_by(sign_in, draft)?;
    let target = find_target(draft.tree(), subtree, to.trim(), draft.now)?.clone();

    let role = Role::Grant { gate, granted_to: target.id.clone(), max_uses };
    let name = label.as_ref().map_or("Grant", |label| label.as_str());
    let grant = draft.under_actor(Node::new(role, name, scopes.held, draft.now)?)?;
    let grant = draft.add(Node { expires_at: Some(draft.now.plus_seconds(lifetime)), rules, ..grant })?;

    let rules = draft.state().records.rules_change(None, Some(&grant.rules));
    let detail = format!(
        "{} granted {} to the {} {} for {lifetime} s{rules}",
        draft.who(),
        scopes.masked,
        target.kind(),
        target.name
    );
    // Filed under the app and the agent that it is for, though it is under neither.
    let entry = AuditEntry::new(EventType::GrantIssued, detail).about(&target).scope(&scopes.masked);
    draft.record(entry.with(|facts| facts.node_id = Some(grant.id.to_string())));
    Ok(Granted { id: grant.id.to_string(), expires_in: lifetime })
}

/// The live app or agent that `to` names within `subtree`. An agent's id ends in its node's.
fn find_target<'a>(tree: &'a Tree, subtree: &Subtree, to: &str, now: Time) -> Result<&'a Arc<Node>, Refusal> {
    let named = to.rsplit('/').next().and_then(|id| tree.get(id));
    let named =
        named.filter(|node| (node.id == to || node.has_edge(Edge::HeldBy(to))) && tree.is_live(node, now));
    match named.filter(|node| subtree.contains(node)) {
        Some(node) if matches!(node.role, Role::App(_) | Role::Agent) => Ok(node),
        Some(_) => Err(Refusal::invalid("to: only an app or a registered agent can hold a grant")
            .hint("Grant to the agent, which can then delegate from the grant")),
        None => Err(Refusal::new(Reason::NotFound, "to: no live app or agent has this id")
            .hint("Give an app_id, or the agent_id that a registration returned")),
    }
}

/// The newest grant from which `agent` may delegate all of `wanted`. The agent must be able to read each tool itself.
pub(super) fn grant_to_delegate<'a>(
    tree: &'a Tree,
    agent: &'a Node,
    wanted: &ScopeSet,
    mode: Mode,
    now: Time,
) -> Option<&'a Arc<Node>> {
    let may_read = |scope: &Scope| {
        let read = scope.as_call().map(|(gate, target)| gate.call_scopes(&target.tool()).read);
        read.is_some_and(|read| permits(&agent.scopes, &read, mode))
    };
    if !wanted.iter().any(Scope::edits_a_gate) || !wanted.iter().all(may_read) {
        return None;
    }
    tree.granted(agent).find(|grant| {
        grant.is_grant()
            && tree.is_live(grant, now)
            && tree.uses_left(grant) != Some(0)
            && fits(wanted, &grant.scopes, mode).is_ok()
    })
}
