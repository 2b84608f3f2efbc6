//! The edit rule, applied to all that a caller showed. Every mutating call is judged here.

use std::sync::Arc;

use lanyard_api::{CredentialState, EventType, Time};
use lanyard_policy::{EditEvidence, Reason, Scope, may_edit};

use super::authorize::Showing;
use crate::commit::Draft;
use crate::identity::PresentedToken;
use crate::model::{AuditEntry, Config, GateRecord, Node, NodeId, Refusal, Snapshot, State, Tree};
use crate::vault::Keys;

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
    shown: PresentedToken,
    /// The credential or approval whose use it is.
    charged: Option<Arc<Node>>,
}

impl EditCall {
    pub fn judge(&self, config: &Config, keys: &Keys, at: &Snapshot) -> Result<Warrant, Refusal> {
        let (switch_on, state, now) = (at.switch().enabled, &at.state, at.now);
        let rule = |evidence| may_edit(switch_on, evidence, &self.scope, config.mode);
        let all: Vec<PresentedToken> =
            self.showing.all().map(|s| s.recheck(&self.showing.gate, keys, at)).collect();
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
            let entry = self.locate(AuditEntry::new(
                EventType::EditRefused,
                format!("{} was refused: {detail}", self.scope),
            ));
            return Err(Refusal::new(Reason::Conflict, detail)
                .hint("Nothing was run, so call again")
                .audited(entry));
        }
        let Warrant { shown, charged } = self.judge(draft.config, draft.keys, &draft.snapshot())?;
        let lineage = charged.iter().flat_map(|node| draft.tree().lineage(node));
        for node in lineage.filter(|node| node.holder.is_some()).cloned().collect::<Vec<_>>() {
            let node = draft.put(Node { uses: node.uses + 1, last_used_at: Some(draft.now), ..node });
            if self.approval.as_ref() == Some(&node.id) && node.max_uses().is_some() {
                draft.end(&node, CredentialState::Spent);
            }
        }
        let means = match (&shown, charged.filter(|node| node.granted_to().is_some())) {
            (_, Some(approval)) => format!(" by the approval {}", approval.id),
            (PresentedToken::SharedSecret, _) => " by the secret from the environment".into(),
            (PresentedToken::Outside { issuer: Some(issuer), .. }, _) => {
                format!(" by a token from the issuer {}", issuer.name)
            }
            (PresentedToken::Outside { .. }, _) => " by a token whose signature was not checked".into(),
            _ => String::new(),
        };
        let entry = AuditEntry::new(EventType::EditAllowed, format!("{} was allowed{means}", self.scope));
        draft.record(self.locate(shown.describe(entry)));
        Ok(())
    }

    pub fn has_gate_changed(&self, state: &State) -> bool {
        let now = state.records.gates.get(self.showing.gate.as_str());
        self.gate.as_ref().is_some_and(|then| !now.is_some_and(|now| Arc::ptr_eq(now, then)))
    }

    pub fn locate(&self, entry: AuditEntry) -> AuditEntry {
        entry.scope(&self.scope.clone().into()).resource(self.showing.route)
    }

    fn evidence<'a>(
        &self,
        shown: &'a PresentedToken,
        tree: &'a Tree,
        now: Time,
    ) -> Vec<(EditEvidence<'a>, Option<&'a Arc<Node>>)> {
        match shown {
            PresentedToken::Credential(caller) => {
                // An approval for one call is no use to any other, even of the same tool.
                let applies = |approval: &&Arc<Node>| {
                    approval.is_live(now)
                        && (approval.max_uses().is_none() || self.approval.as_ref() == Some(&approval.id))
                };
                let holding = |node: &'a Arc<Node>| {
                    (
                        EditEvidence::Credential { scopes: &node.scopes, uses_left: tree.uses_left(node) },
                        Some(node),
                    )
                };
                [caller].into_iter().chain(tree.approvals(&caller.id).filter(applies)).map(holding).collect()
            }
            PresentedToken::SharedSecret => vec![(EditEvidence::SharedSecret, None)],
            PresentedToken::Outside { claims, .. } => vec![(EditEvidence::Outside(claims), None)],
            PresentedToken::Invalid { .. } | PresentedToken::Unknown(_) => Vec::new(),
        }
    }

    /// The audit trail is told what was wrong with a token. The caller is not.
    fn refusal(&self, all: &[PresentedToken], reason: Reason) -> Refusal {
        let caller = all.iter().find(|shown| shown.is_valid());
        let bad = all
            .iter()
            .rfind(|shown| matches!(shown, PresentedToken::Invalid { .. }))
            .or(caller)
            .or(all.first());
        let exact =
            bad.and_then(PresentedToken::fault).filter(|_| reason == Reason::NoEditScope).unwrap_or(reason);
        let entry = AuditEntry::new(EventType::EditRefused, format!("{} was refused: {exact}", self.scope));
        let entry = self.locate(caller.or(bad).into_iter().fold(entry, |entry, shown| shown.describe(entry)));
        let can_ask = self.gate.as_ref().is_some_and(|gate| gate.definition.ask)
            && caller.and_then(PresentedToken::node).is_some_and(|node| node.is_an_agent());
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
