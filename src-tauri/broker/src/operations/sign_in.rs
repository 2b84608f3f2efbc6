//! Gives a gate the OAuth tokens of a person's sign-in, and takes them away.

use lanyard_api::EventType;
use lanyard_policy::{Gate, Reason};

use super::gates::GateOperations;
use crate::calls::GateConfig;
use crate::identity::Allowed;
use crate::identity::privilege::{Grant, Revoke};
use crate::model::{AuditEntry, GateRecord, RecordKind, Refusal, SignIn, VaultRecord};

impl GateOperations {
    /// `began_with` is the gate as it was when the sign-in began. The tokens are refused if it now leads elsewhere.
    pub async fn sign_in(
        &self,
        caller: &Allowed<Grant>,
        name: Gate,
        began_with: GateConfig,
        sign_in: SignIn,
    ) -> Result<(), Refusal> {
        caller
            .commit(&self.store, move |draft, _| {
                let gate = draft.state().records.gates.get(name.as_str()).cloned();
                let gate = gate.filter(|gate| began_with.signs_in_like(gate)).ok_or_else(|| {
                    Refusal::new(Reason::Conflict, "the gate was changed during the sign-in")
                        .hint("Sign in again")
                })?;
                let record = GateRecord { sign_in: Some(sign_in.into()), ..(*gate).clone() };
                draft.put_record(name.as_str(), VaultRecord::Gate(record.into()))?;
                let detail = format!("{} signed the gate {name} in to its upstream", draft.who());
                draft.record(AuditEntry::new(EventType::GateSaved, detail).target(name.as_str()));
                Ok(())
            })
            .await
    }

    /// Erases the gate's tokens. The provider is not told.
    pub async fn sign_out(&self, caller: &Allowed<Revoke>, name: Gate) -> Result<(), Refusal> {
        caller
            .take_away(&self.store, move |draft, _| {
                let gate = draft.state().records.gates.get(name.as_str()).cloned();
                let gate = gate.ok_or_else(|| RecordKind::Gate.not_found())?;
                if gate.sign_in.is_none() {
                    return Err(Refusal::new(Reason::NotFound, format!("the gate {name} is not signed in")));
                }
                let record = GateRecord { sign_in: None, ..(*gate).clone() };
                draft.put_record(name.as_str(), VaultRecord::Gate(record.into()))?;
                let detail = format!("{} signed the gate {name} out of its upstream", draft.who());
                draft.record(AuditEntry::new(EventType::GateSaved, detail).target(name.as_str()));
                Ok(())
            })
            .await
    }
}
