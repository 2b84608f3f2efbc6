//! Saves and removes gates, and ends what was granted at a gate that is no longer the same.

use std::sync::Arc;

use lanyard_api::{EventType, GateDefinition, GateRemoval, IssuerDefinition, Time};
use lanyard_policy::{Gate, Reason};

use super::gate_validation::check_gate;
use super::revocation::preview_of;
use crate::commit::{Draft, Store, run_blocking};
use crate::identity::Allowed;
use crate::identity::privilege::{Grant, Read, Revoke};
use crate::model::{AuditEntry, Edge, GateRecord, Node, RecordKind, Refusal, State, VaultRecord};
use crate::vault::random;

/// Operations on gates.
pub struct GateOperations {
    pub(crate) store: Store,
}

impl GateOperations {
    /// The name of every gate.
    pub fn gate_names(&self, _: &Allowed<Read>) -> Vec<Gate> {
        self.store.snapshot().state.records.gates.keys().filter_map(|name| name.parse().ok()).collect()
    }

    /// Defines a gate, or replaces its definition. An approval was given for one upstream, so it ends if that changes.
    pub async fn save_gate(
        &self,
        caller: &Allowed<Grant>,
        is_from_loopback: bool,
        name: Gate,
        definition: GateDefinition,
    ) -> Result<(), Refusal> {
        check_gate(&definition)?;
        if definition.command.is_some() && !is_from_loopback {
            let detail = "a gate with a command can be defined only from the broker's own computer";
            let refusal = Refusal::new(Reason::NotLoopback, detail).hint("Run `lanyard gate add` there");
            let entry = AuditEntry::new(EventType::GateSaved, detail).target(name.as_str());
            return Err(self.store.audit_refusal(refusal.audited(entry)));
        }
        let new_generation = u64::from_be_bytes(*random()?);
        caller
            .commit(&self.store, move |draft, _| {
                let before = draft.state().records.gates.get(name.as_str()).cloned();
                let mut detail = format!("an admin saved the {} gate {name}", definition.kind);
                if definition.trust_unsigned {
                    detail.push_str(", which trusts unsigned tokens");
                }
                if !before.as_ref().is_some_and(|before| has_same_upstream(&before.definition, &definition)) {
                    let approvals = draft
                        .tree()
                        .with_edge(Edge::AtGate(&name))
                        .filter(|node| node.granted_to().is_some());
                    match draft.revoke(&draft.tree().live_from(approvals, draft.now)) {
                        0 => {}
                        count => detail.push_str(&format!("; approvals ended: {count}")),
                    }
                }
                let generation = before.map_or(new_generation, |before| before.generation);
                let record = GateRecord { definition, needs_review: false, generation };
                draft.put_record(name.as_str(), VaultRecord::Gate(record.into()))?;
                draft.record(AuditEntry::new(EventType::GateSaved, detail).target(name.as_str()));
                Ok(())
            })
            .await
    }

    /// What [`Self::remove_gate`] would end.
    pub async fn preview_gate_removal(&self, _: &Allowed<Read>, name: &Gate) -> Result<GateRemoval, Refusal> {
        let (at, name) = (self.store.snapshot(), name.clone());
        run_blocking(move || {
            let RemovalPlan { ends, issuers } = plan_removal(&at.state, &name, at.now)?;
            Ok(GateRemoval {
                credentials: preview_of(&ends),
                issuers: issuers.into_iter().map(|(name, _)| name).collect(),
            })
        })
        .await
    }

    /// Also ends the gate's edit tokens, approvals and trust, so that a later gate of this name inherits none.
    pub async fn remove_gate(&self, caller: &Allowed<Revoke>, name: Gate) -> Result<(), Refusal> {
        caller
            .commit(&self.store, move |draft, _| {
                let RemovalPlan { ends, issuers } = plan_removal(draft.state(), &name, draft.now)?;
                for (issuer, definition) in issuers {
                    distrust(draft, &issuer, &definition, &name)?;
                }
                let count = draft.revoke(&ends);
                draft.remove_record(RecordKind::Gate, name.as_str())?;
                let detail = format!("an admin removed the gate {name}; credentials ended: {count}");
                draft.record(
                    AuditEntry::new(EventType::GateRemoved, detail).target(name.as_str()).count(count),
                );
                Ok(())
            })
            .await
    }
}

struct RemovalPlan {
    ends: Vec<Arc<Node>>,
    issuers: Vec<(String, Arc<IssuerDefinition>)>,
}

/// The one place that decides what ends with a gate, for both the preview and the removal itself.
fn plan_removal(state: &State, gate: &Gate, now: Time) -> Result<RemovalPlan, Refusal> {
    if !state.records.gates.contains_key(gate.as_str()) {
        return Err(RecordKind::Gate.not_found());
    }
    Ok(RemovalPlan {
        ends: state.tree.live_from(state.tree.with_edge(Edge::AtGate(gate)), now),
        issuers: state
            .records
            .issuers
            .clone()
            .into_iter()
            .filter(|(_, issuer)| issuer.gates.contains(gate))
            .collect(),
    })
}

/// An identity provider that is left with no gate is removed.
fn distrust(
    draft: &mut Draft<'_>,
    name: &str,
    issuer: &IssuerDefinition,
    gate: &Gate,
) -> Result<(), Refusal> {
    let gates: Vec<Gate> = issuer.gates.iter().filter(|other| *other != gate).cloned().collect();
    let entry = if gates.is_empty() {
        draft.remove_record(RecordKind::Issuer, name)?;
        AuditEntry::new(
            EventType::IssuerRemoved,
            format!("the issuer {name} was removed with its only gate, {gate}"),
        )
    } else {
        draft.put_record(name, VaultRecord::Issuer(IssuerDefinition { gates, ..issuer.clone() }.into()))?;
        AuditEntry::new(
            EventType::IssuerSaved,
            format!("the issuer {name} is no longer trusted at the removed gate {gate}"),
        )
    };
    draft.record(entry.target(name));
    Ok(())
}

/// Whether calls go to the same place, in the same way. A field that is not named here counts as a change.
fn has_same_upstream(before: &GateDefinition, after: &GateDefinition) -> bool {
    let GateDefinition { read_only, ask, trust_unsigned, timeout, .. } = before.clone();
    *before == GateDefinition { read_only, ask, trust_unsigned, timeout, ..after.clone() }
}
