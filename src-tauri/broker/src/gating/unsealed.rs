//! The only way that a stored secret leaves the broker: into the gate that names it.

use std::sync::Arc;

use lanyard_api::{GateDefinition, Secret, Segment, secret_reference};
use lanyard_policy::{Gate, Reason};

use super::{GateRecord, SecretRecord};
use crate::records::{Shelf, missing};
use crate::{Broker, Refusal};

pub(super) const OPENING: &str = "{{secret:";

/// Blanking a shorter one from gates that never had it would mostly hit ordinary words.
const MIN_BYTES_TO_BLANK_EVERYWHERE: usize = 8;

/// A gate's definition and the secrets, as of one commit.
#[derive(Clone)]
pub struct Unsealed {
    pub record: Arc<GateRecord>,
    secrets: Shelf<SecretRecord>,
}

impl Broker {
    pub fn unseal_gate(&self, name: &Gate) -> Result<Unsealed, Refusal> {
        let records = &self.snapshot().state.records;
        let record = records.gates.get(name.as_str()).cloned();
        let record = record.ok_or_else(|| missing::<GateRecord>().hint("`lanyard gate list` shows them"))?;
        Ok(Unsealed { record, secrets: records.secrets.clone() })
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
            .hint("Store it in the window, or with `lanyard secret set`")),
        };
        fill(template, value).map(Secret::from)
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

pub(super) fn refers_to(gate: &GateDefinition, secret: &str) -> bool {
    let reference = secret_reference(secret);
    let values = gate.env.iter().chain(&gate.headers).flat_map(|map| map.values());
    values.chain(&gate.url).chain(&gate.token_value).any(|template| template.contains(&reference))
}

/// One pass, so a secret that looks like a reference is not filled in turn.
pub(super) fn fill(
    template: &str,
    value: impl Fn(&str) -> Result<String, Refusal>,
) -> Result<String, Refusal> {
    let mut parts = template.split(OPENING);
    let mut filled = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let reference = part.split_once("}}").filter(|(name, _)| name.parse::<Segment>().is_ok());
        let (name, rest) = reference.ok_or_else(|| {
            Refusal::invalid(
                "a secret is written {{secret:NAME}}, with letters, digits, '.', '-' and '_' in NAME",
            )
        })?;
        filled.push_str(&value(name)?);
        filled.push_str(rest);
    }
    Ok(filled)
}
