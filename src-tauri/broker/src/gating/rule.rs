//! The edit rule, applied to all that a caller showed. Every mutating call is judged here.

use std::sync::Arc;

use lanyard_api::{CredentialState, EventType, Time};
use lanyard_policy::{EditEvidence, Reason, Scope, may_edit};

use super::GateRecord;
use super::calls::Showing;
use super::shown::Shown;
use crate::Refusal;
use crate::audit::Entry;
use crate::broker::Core;
use crate::draft::Draft;
use crate::node::{Node, NodeId};
use crate::state::State;
use crate::tree::Tree;

#[derive(Clone)]
pub struct EditCall {
    pub showing: Showing,
    pub scope: Scope,
    /// The gate as it was when the call came. A tool that asks by itself needs none.
    pub gate: Option<Arc<GateRecord>>,
    /// The approval that a person gave to this call alone.
    pub approval: Option<NodeId>,
}

/// What allows a call.
pub struct Warrant {
    shown: Shown,
    /// The credential or approval whose use it is.
    charged: Option<Arc<Node>>,
}

impl EditCall {
    pub fn judge(&self, core: &Core, state: &State, now: Time) -> Result<Warrant, Refusal> {
        let switch_on = core.switch(state, now).enabled;
        let rule = |evidence| may_edit(switch_on, evidence, &self.scope, core.config.mode);
        let all: Vec<Shown> =
            self.showing.all().map(|s| s.again(core, state, now, &self.showing.gate)).collect();
        let mut reason = rule(EditEvidence::Nothing).err().unwrap_or(Reason::NoEditScope);
        for shown in &all {
            for (evidence, charged) in self.evidence(shown, &state.tree, now) {
                match rule(evidence) {
                    Ok(()) => return Ok(Warrant { shown: shown.clone(), charged: charged.cloned() }),
                    Err(Reason::UsesExhausted) => reason = Reason::UsesExhausted,
                    Err(_) => {}
                }
            }
        }
        Err(self.refusal(&all, reason))
    }

    /// Judges again, since the switch, the token or its last use may have gone while this waited.
    pub fn spend(&self, draft: &mut Draft<'_>) -> Result<(), Refusal> {
        if self.has_gate_changed(draft.state()) {
            let detail = "the gate was changed or removed while this call waited";
            let entry = self
                .locate(Entry::new(EventType::EditRefused, format!("{} was refused: {detail}", self.scope)));
            return Err(Refusal::new(Reason::Conflict, detail)
                .hint("Nothing was run, so call again")
                .audited(entry));
        }
        let Warrant { shown, charged } = self.judge(draft.core, draft.state(), draft.now)?;
        let lineage = charged.iter().flat_map(|node| draft.tree().lineage(node));
        for node in lineage.filter(|node| node.holder.is_some()).cloned().collect::<Vec<_>>() {
            let node = draft.put(Node { uses: node.uses + 1, last_used_at: Some(draft.now), ..node });
            if self.approval.as_ref() == Some(&node.id) && node.max_uses().is_some() {
                draft.end(&node, CredentialState::Spent);
            }
        }
        let means = match (&shown, charged.filter(|node| node.granted_to().is_some())) {
            (_, Some(approval)) => format!(" by the approval {}", approval.id),
            (Shown::SharedSecret, _) => " by the secret from the environment".into(),
            (Shown::Outside { issuer: Some((name, _)), .. }, _) => {
                format!(" by a token from the issuer {name}")
            }
            (Shown::Outside { .. }, _) => " by a token whose signature was not checked".into(),
            _ => String::new(),
        };
        let entry = Entry::new(EventType::EditAllowed, format!("{} was allowed{means}", self.scope));
        draft.record(self.locate(shown.describe(entry)));
        Ok(())
    }

    pub fn has_gate_changed(&self, state: &State) -> bool {
        let now = state.records.gates.get(self.showing.gate.as_str());
        self.gate.as_ref().is_some_and(|then| !now.is_some_and(|now| Arc::ptr_eq(now, then)))
    }

    pub fn locate(&self, entry: Entry) -> Entry {
        entry.scope(&self.scope.clone().into()).resource(self.showing.route)
    }

    fn evidence<'a>(
        &self,
        shown: &'a Shown,
        tree: &'a Tree,
        now: Time,
    ) -> Vec<(EditEvidence<'a>, Option<&'a Arc<Node>>)> {
        match shown {
            Shown::Credential(caller) => {
                // An approval for one call is no use to any other, even of the same tool.
                let applies = |approval: &&Arc<Node>| {
                    approval.is_live(now)
                        && (approval.max_uses().is_none() || self.approval.as_ref() == Some(&approval.id))
                };
                let holding = |node: &'a Arc<Node>| {
                    (
                        EditEvidence::Credential { scopes: &node.scopes, uses_left: uses_left(tree, node) },
                        Some(node),
                    )
                };
                [caller].into_iter().chain(tree.approvals(&caller.id).filter(applies)).map(holding).collect()
            }
            Shown::SharedSecret => vec![(EditEvidence::SharedSecret, None)],
            Shown::Outside { claims, .. } => vec![(EditEvidence::Outside(claims), None)],
            Shown::Void { .. } | Shown::Unknown(_) => Vec::new(),
        }
    }

    /// The audit trail is told what was wrong with a token. The caller is not.
    fn refusal(&self, all: &[Shown], reason: Reason) -> Refusal {
        let caller = all.iter().find(|shown| shown.is_good());
        let bad = all.iter().rfind(|shown| matches!(shown, Shown::Void { .. })).or(caller).or(all.first());
        let exact = bad.and_then(Shown::fault).filter(|_| reason == Reason::NoEditScope).unwrap_or(reason);
        let entry = Entry::new(EventType::EditRefused, format!("{} was refused: {exact}", self.scope));
        let entry = self.locate(caller.or(bad).into_iter().fold(entry, |entry, shown| shown.describe(entry)));
        let can_ask = self.gate.as_ref().is_some_and(|gate| gate.definition.ask)
            && caller.and_then(Shown::node).is_some_and(|node| node.is_an_agent());
        let refusal = match reason {
            Reason::RemediationDisabled => {
                Refusal::new(reason, "this call changes things, and the remediation switch is off").hint(if can_ask {
                    "Ask your person to turn remediation on in Lanyard. Then call again, with an edit token or for their approval"
                } else {
                    "Ask your person to turn remediation on in Lanyard, and to hand over an edit token"
                })
            }
            Reason::UsesExhausted => Refusal::new(Reason::NoEditScope, "this edit token has no calls left")
                .hint("Ask your person to hand over a new one in Lanyard"),
            _ => {
                let detail = format!("this call changes things, and needs an edit token that covers {}", self.scope);
                Refusal::new(Reason::NoEditScope, detail).hint("Ask your person to hand over an edit token in Lanyard")
            }
        };
        Refusal { entry: Some(Box::new(entry.denied(exact))), ..refusal }
    }
}

/// The fewest uses left to the node or to anything above it.
pub fn uses_left(tree: &Tree, node: &Node) -> Option<u64> {
    tree.lineage(node).filter_map(|node| Some(node.max_uses()?.saturating_sub(node.uses))).min()
}
