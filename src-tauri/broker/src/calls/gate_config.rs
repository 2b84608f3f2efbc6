//! The only way that a stored secret leaves the broker: into the gate that names it.

use std::sync::Arc;

use lanyard_api::{EventType, GateDefinition, Secret};
use lanyard_policy::{Gate, Reason};

use super::authorize::Calls;
use crate::model::{
    AuditEntry, GateRecord, RecordKind, RecordMap, Refusal, SecretRecord, VaultRecord, fill_secrets,
    refers_to,
};

/// Blanking a shorter one from gates that never had it would mostly hit ordinary words.
const MIN_BYTES_TO_BLANK_EVERYWHERE: usize = 8;

/// A gate's definition and the secrets, as of one commit.
#[derive(Clone)]
pub struct Unsealed {
    pub record: Arc<GateRecord>,
    secrets: RecordMap<SecretRecord>,
}

impl Calls {
    pub fn unseal_gate(&self, name: &Gate) -> Result<Unsealed, Refusal> {
        let records = &self.store.snapshot().state.records;
        let record = records.gates.get(name.as_str()).cloned();
        let record =
            record.ok_or_else(|| RecordKind::Gate.not_found().hint("`lanyard gate list` shows them"))?;
        Ok(Unsealed { record, secrets: records.secrets.clone() })
    }

    /// Fills in the `read_only` that `seen` lacks, unless the gate has been saved since.
    pub async fn take_hints(
        &self,
        name: Gate,
        seen: Arc<GateRecord>,
        hinted: Vec<String>,
    ) -> Result<(), Refusal> {
        self.store
            .commit(move |draft| {
                if !draft.state().records.gates.get(name.as_str()).is_some_and(|now| Arc::ptr_eq(now, &seen))
                {
                    return Ok(());
                }
                let detail =
                    format!("the gate {name} took its server's word for {} read-only tools", hinted.len());
                let definition = GateDefinition { read_only: Some(hinted), ..seen.definition.clone() };
                draft.put_record(
                    name.as_str(),
                    VaultRecord::Gate(GateRecord { definition, needs_review: true }.into()),
                )?;
                draft.record(AuditEntry::new(EventType::GateSaved, detail).target(name.as_str()));
                Ok(())
            })
            .await
    }

    /// The cause is left to the gate's health, since it can hold the upstream's own words.
    pub fn note_gate_health(&self, name: &Gate, fault: Option<Reason>) {
        let entry = match fault {
            Some(reason) => {
                AuditEntry::new(EventType::GateFailed, format!("the gate {name} is failing")).denied(reason)
            }
            None => AuditEntry::new(EventType::GateRecovered, format!("the gate {name} is working")),
        };
        self.store.record_soon(entry.target(name.as_str()));
    }
}

impl Unsealed {
    /// Whether neither the gate nor any secret has changed between the two.
    pub fn is_same_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.record, &other.record) && self.secrets.ptr_eq(&other.secrets)
    }

    /// `template` with each secret that it names, as `escape` writes it.
    pub fn fill(&self, template: &str, escape: impl Fn(&str) -> String) -> Result<Secret, Refusal> {
        let value = |name: &str| match self.secrets.get(name) {
            Some(secret) => Ok(escape(secret.value.expose())),
            None => Err(Refusal::new(
                Reason::UpstreamFailed,
                format!("the gate needs the secret {name}, which is not stored"),
            )
            .hint("Database it in the window, or with `lanyard secret set`")),
        };
        fill_secrets(template, value).map(Secret::from)
    }

    /// The values that must never come back through this gate.
    pub fn secrets_to_blank(&self) -> impl Iterator<Item = &Secret> {
        let is_at_risk = |(name, secret): &(&String, &Arc<SecretRecord>)| {
            secret.value.expose().len() >= MIN_BYTES_TO_BLANK_EVERYWHERE
                || refers_to(&self.record.definition, name)
        };
        self.secrets.iter().filter(is_at_risk).map(|(_, secret)| &secret.value)
    }
}
