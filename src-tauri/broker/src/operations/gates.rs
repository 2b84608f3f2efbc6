//! Saves and removes gates' definitions.

use lanyard_api::{EventType, GateDefinition};
use lanyard_policy::{Gate, Reason};

use super::gate_validation::check_gate;
use super::records::remove_and_audit;
use crate::commit::Store;
use crate::identity::Allowed;
use crate::identity::privilege::{Grant, Read, Revoke};
use crate::model::{AuditEntry, GateRecord, RecordKind, Refusal, VaultRecord};

/// Operations on gates.
pub struct GateOperations {
    pub(crate) store: Store,
}

impl GateOperations {
    pub fn gate_names(&self, _: &Allowed<Read>) -> Vec<Gate> {
        self.store.snapshot().state.records.gates.keys().filter_map(|name| name.parse().ok()).collect()
    }

    pub async fn save_gate(
        &self,
        caller: &Allowed<Grant>,
        is_from_loopback: bool,
        name: Gate,
        definition: GateDefinition,
    ) -> Result<(), Refusal> {
        check_gate(&definition)?;
        let entry = |detail: String| AuditEntry::new(EventType::GateSaved, detail).target(name.as_str());
        if definition.command.is_some() && !is_from_loopback {
            let detail = "a gate with a command can be defined only from the broker's own computer";
            let refusal = Refusal::new(Reason::NotLoopback, detail).hint("Run `lanyard gate add` there");
            return Err(self.store.audit_refusal(refusal.audited(entry(detail.into()))));
        }
        let warning = if definition.trust_unsigned { ", which trusts unsigned tokens" } else { "" };
        let entry = entry(format!("an admin saved the {} gate {name}{warning}", definition.kind));
        caller
            .commit(&self.store, move |draft, _| {
                draft.put_record(
                    name.as_str(),
                    VaultRecord::Gate(GateRecord { definition, needs_review: false }.into()),
                )?;
                draft.record(entry);
                Ok(())
            })
            .await
    }

    pub async fn remove_gate(&self, caller: &Allowed<Revoke>, name: Gate) -> Result<(), Refusal> {
        caller
            .commit(&self.store, move |draft, _| {
                remove_and_audit(draft, RecordKind::Gate, name.as_str(), EventType::GateRemoved)
            })
            .await
    }
}
