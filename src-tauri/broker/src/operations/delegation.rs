//! Hands part of one agent's scopes to another.

use lanyard_api::{DelegatedToken, Delegation, EventType};
use lanyard_policy::{Excess, Reason, ScopeSet, fits};

use super::grants::grant_to_delegate;
use crate::commit::{Draft, Store};
use crate::identity::Verified;
use crate::model::{AuditEntry, Edge, Holder, Node, Refusal, Role, chain_of, unless_zero};

const DEFAULT_TTL: i64 = 60;
const MAX_DEPTH: usize = 5;

/// Delegation from agent to agent.
pub struct DelegationOperations {
    pub(crate) store: Store,
}

impl DelegationOperations {
    /// Makes a child of the caller's node, or of a grant that the caller holds. It is held by another agent.
    pub async fn delegate(
        &self,
        caller: &Verified,
        delegation: Delegation,
    ) -> Result<DelegatedToken, Refusal> {
        caller.commit(&self.store, move |draft, caller| delegate(draft, caller.node(), delegation)).await
    }
}

/// Checks that a delegate fits inside its source.
fn delegate(draft: &mut Draft<'_>, source: &Node, delegation: Delegation) -> Result<DelegatedToken, Refusal> {
    let Delegation { delegate_to, scope, ttl, rules } = delegation;
    let depth = chain_of(source, draft.tree()).len();
    let violation = |reason, detail: String, scopes: &ScopeSet| {
        let entry =
            AuditEntry::new(EventType::DelegationAttenuationViolation, &detail).about(source).scope(scopes);
        Refusal::new(reason, detail).audited(entry.with(|facts| facts.deleg_depth = Some(depth + 1)))
    };
    let Some(delegator) = source.granting_holder() else {
        let refusal =
            violation(Reason::CannotDelegate, "admin, app and run tokens cannot delegate".into(), &scope);
        return Err(refusal.hint("Make a launch token instead"));
    };
    let lifetime = draft.config.lifetime("ttl", unless_zero(ttl), DEFAULT_TTL)?;
    let (tree, mode) = (draft.tree(), draft.config.mode);
    let parent = match fits(&scope, &source.scopes, mode) {
        Ok(()) => source,
        Err(Excess(excess)) => grant_to_delegate(tree, source, &scope, mode, draft.now).ok_or_else(|| {
            let detail = format!("{excess} is more than the delegator holds, {}", source.scopes);
            let has_a_grant = tree.granted(source).any(|node| node.is_grant() && tree.is_live(node, draft.now));
            violation(Reason::WiderThanDelegator, detail, &excess).hint(if has_a_grant {
                "To delegate from a grant, ask only for scopes at its gate that it covers, and for tools that the delegator may read"
            } else {
                "Delegate only scopes that it covers"
            })
        })?,
    };
    if depth >= MAX_DEPTH {
        return Err(violation(
            Reason::TooDeep,
            format!("the chain is at the depth limit of {MAX_DEPTH}"),
            &scope,
        ));
    }
    let recipient = delegate_to.rsplit('/').next().and_then(|id| draft.tree().get(id));
    let recipient = recipient
        .filter(|node| {
            matches!(node.role, Role::Agent)
                && node.has_edge(Edge::HeldBy(&delegate_to))
                && draft.tree().why_invalid(node, draft.now).is_none()
        })
        .ok_or_else(|| {
            Refusal::new(Reason::NotFound, "delegate_to: no live agent has this id")
                .hint("Use the agent_id that its registration returned")
        })?;

    let record = format!("{}|{}|{}", delegator.agent_id, parent.scopes.join(","), draft.now);
    let role = Role::Delegate {
        signature: draft.state().signer()?.sign_to_hex(&record),
        recipient_app: recipient.app.clone(),
        delegator: parent.is_grant().then(|| source.id.clone()),
    };
    let node = Node::new(role, &recipient.name, scope, draft.now)?.under(parent);
    let holder = Holder { agent_id: delegate_to, ..delegator.clone() };
    let issued = draft.issue(
        Node { holder: Some(holder), app: source.app.clone(), person: source.person.clone(), rules, ..node },
        lifetime,
    )?;

    let rules = draft.state().records.rules_change(None, Some(&issued.node.rules));
    let detail =
        format!("{} delegated {} to {}{rules}", delegator.agent_id, issued.node.scopes, issued.claims.sub);
    draft.record(AuditEntry::new(EventType::DelegationCreated, detail).making(&issued.node).with(|facts| {
        facts.deleg_depth = Some(depth + 1);
        facts.deleg_chain_hash = issued.claims.chain_hash;
    }));
    Ok(DelegatedToken { token: issued.token, delegation_chain: issued.claims.delegation_chain })
}
