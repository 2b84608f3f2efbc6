use lanyard_api::{EventType, Secret, SecretList, Segment, StoredSecret, Time};
use serde::{Deserialize, Serialize};

use super::unsealed::refers_to;
use crate::audit::{Entry, withhold_secret};
use crate::privilege::{Grant, Read, Revoke};
use crate::records::{Record, Records, Shelf};
use crate::{Allowed, Broker, Refusal};

const MAX_BYTES: usize = 64 * 1024;

#[derive(Serialize, Deserialize)]
pub struct SecretRecord {
    pub(super) value: Secret,
    updated_at: Time,
}

impl Record for SecretRecord {
    const KIND: &str = "secret";

    fn shelf(records: &mut Records) -> &mut Shelf<Self> {
        &mut records.secrets
    }
}

impl Broker {
    pub fn secrets(&self, _: &Allowed<Read>) -> SecretList {
        let records = &self.snapshot().state.records;
        SecretList {
            secrets: records.secrets.iter().map(|(name, secret)| view(records, name, secret)).collect(),
        }
    }

    pub async fn save_secret(
        &self,
        caller: &Allowed<Grant>,
        name: Segment,
        value: Secret,
    ) -> Result<StoredSecret, Refusal> {
        if value.expose().trim().is_empty() {
            return Err(Refusal::invalid("value is empty"));
        }
        if value.expose().len() > MAX_BYTES {
            return Err(Refusal::invalid("value is larger than the limit of 64 KiB"));
        }
        self.change_as(caller, move |draft, _| {
            let name = name.to_string();
            let secret = draft.seal(&name, SecretRecord { value, updated_at: draft.now })?;
            let shown = withhold_secret(&name);
            draft.record(
                Entry::new(EventType::SecretSaved, format!("an admin stored the secret {shown}"))
                    .target(shown),
            );
            Ok(view(&draft.state().records, &name, &secret))
        })
        .await
    }

    /// Taking away always works: a gate that still needs it fails, and says why.
    pub async fn remove_secret(&self, caller: &Allowed<Revoke>, name: Segment) -> Result<(), Refusal> {
        self.remove_record::<SecretRecord>(caller, name.to_string(), EventType::SecretRemoved).await
    }
}

fn view(records: &Records, name: &str, secret: &SecretRecord) -> StoredSecret {
    let users = records.gates.iter().filter(|(_, gate)| refers_to(&gate.definition, name));
    StoredSecret {
        name: name.into(),
        updated_at: secret.updated_at,
        used_by: users.map(|(gate, _)| gate.clone()).collect(),
    }
}
