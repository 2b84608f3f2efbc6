//! Puts a call to the policy, and turns its decision back into nodes of the tree.

use std::sync::Arc;

use lanyard_api::GateDefinition;
use lanyard_policy::{
    Call, CallCredential, Context, Decision, Findings, Gate, Reason, Rights, ScopeSet, Target, Violation,
    decide,
};

use crate::identity::PresentedToken;
use crate::model::{Config, Node, Snapshot};

pub(crate) enum Verdict {
    Allow(Grounds),
    /// Holds the agent that asks.
    Ask(Arc<Node>),
    Refuse(Reason),
    Violate(Box<Violation>),
}

/// What allows a call.
pub(crate) struct Grounds {
    pub token: PresentedToken,
    /// The approval or the grant, if the token's own scopes are not enough.
    pub approval: Option<Arc<Node>>,
}

/// An edit check, and a question about a gate that is not defined, have no `definition`.
pub(crate) fn policy_context<'a>(
    gate: &Gate,
    tokens: &[PresentedToken],
    definition: Option<&'a GateDefinition>,
    config: &Config,
    at: &Snapshot,
) -> Context<'a> {
    Context {
        switch_on: is_switch_on_for(gate, tokens, at),
        mode: config.mode,
        read_only: definition.map(GateDefinition::read_only_list).unwrap_or_default(),
        asks: definition.is_some_and(|gate| gate.ask),
        rules: definition.and_then(|gate| gate.rules.as_ref()),
    }
}

/// Every token that came with a call counts, so that adding one gets round no member's switch.
pub(super) fn is_switch_on_for(gate: &Gate, tokens: &[PresentedToken], at: &Snapshot) -> bool {
    at.is_switch_on_for(gate, tokens.iter().filter_map(PresentedToken::node).map(Arc::as_ref))
}

/// What an approval is worth to any call but the one that it answered: an approval for one call is worth nothing.
pub(crate) fn timed_approval_scopes(approval: &Node) -> Option<&ScopeSet> {
    approval.max_uses().is_none().then_some(&approval.scopes)
}

/// The live approvals and grants that `agent` may use at `gate`.
pub(super) fn live_granted<'a>(agent: &'a Node, gate: &Gate, at: &'a Snapshot) -> Vec<&'a Arc<Node>> {
    let tree = &at.state.tree;
    tree.granted(agent).filter(|node| node.gate() == Some(gate) && tree.is_live(node, at.now)).collect()
}

impl Verdict {
    /// `tokens` must have been rechecked against `at`. `approval_scopes` says what a live approval is worth
    /// to this call.
    pub(crate) fn of<'a>(
        gate: &Gate,
        tokens: &'a [PresentedToken],
        target: Target<'_>,
        findings: &Findings,
        context: &Context<'_>,
        approval_scopes: impl Fn(&'a Node) -> Option<&'a ScopeSet>,
        at: &'a Snapshot,
    ) -> Self {
        let tree = &at.state.tree;
        let approvals = |agent: &'a Node| {
            live_granted(agent, gate, at).into_iter().filter_map(|node| {
                Some((node, if node.is_grant() { &node.scopes } else { approval_scopes(node)? }))
            })
        };
        let rights_of = |node: &'a Node, scopes| Rights {
            scopes,
            uses_left: tree.uses_left(node),
            rules: tree.rules_above(node),
        };
        let credential = |token: &'a PresentedToken| match token {
            PresentedToken::Credential { node, .. } => {
                let rights = rights_of(node, &node.scopes);
                if node.is_an_agent() {
                    CallCredential::Agent {
                        rights,
                        approvals: approvals(node)
                            .map(|(approval, scopes)| rights_of(approval, scopes))
                            .collect(),
                    }
                } else {
                    CallCredential::OtherNode(rights)
                }
            }
            PresentedToken::SharedSecret => CallCredential::SharedSecret,
            PresentedToken::Outside { claims, .. } => CallCredential::Outside(claims),
            PresentedToken::Invalid { .. } => CallCredential::Ended,
            PresentedToken::Unknown(_) => CallCredential::Unknown,
        };
        let credentials: Vec<_> = tokens.iter().map(credential).collect();

        let resolve = |decision| match decision {
            Decision::Allow { credential, approval } => {
                let token = tokens.get(credential)?;
                let approval = match approval {
                    Some(index) => Some(approvals(token.node()?).nth(index)?.0.clone()),
                    None => None,
                };
                Some(Self::Allow(Grounds { token: token.clone(), approval }))
            }
            Decision::Ask { credential } => Some(Self::Ask(tokens.get(credential)?.node()?.clone())),
            Decision::Refuse(reason) => Some(Self::Refuse(reason)),
            Decision::Violate(violation) => Some(Self::Violate(violation)),
        };
        let call = Call { gate, target, findings, credentials: &credentials };
        resolve(decide(&call, context)).unwrap_or(Self::Refuse(Reason::Internal))
    }
}
