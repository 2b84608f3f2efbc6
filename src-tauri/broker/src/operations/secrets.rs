//! Stores the real keys that gates send to their upstreams.

use std::sync::Arc;

use lanyard_api::{EventType, FileKey, FileKeyRequest, Secret, SecretList, Segment, StoredSecret};

use super::records::remove_and_audit;
use crate::commit::Store;
use crate::identity::Allowed;
use crate::identity::privilege::{Grant, Read, Revoke};
use crate::model::{
    AuditEntry, RecordKind, Records, Refusal, SecretRecord, VaultRecord, refers_to, withhold_secret,
};
use crate::vault::random_hex;

const MAX_BYTES: usize = 64 * 1024;

/// Operations on stored secrets. None of them returns a value.
pub struct SecretOperations {
    pub(crate) store: Store,
}

impl SecretOperations {
    /// Their names, and the gates that use each.
    pub fn list_secrets(&self, _: &Allowed<Read>) -> SecretList {
        let records = &self.store.snapshot().state.records;
        SecretList {
            secrets: records.secrets.iter().map(|(name, secret)| view(records, name, secret)).collect(),
        }
    }

    /// Replaces any of that name.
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
        caller
            .commit(&self.store, move |draft, _| {
                let name = name.to_string();
                let secret = Arc::new(SecretRecord { value, updated_at: draft.now });
                draft.put_record(&name, VaultRecord::Secret(secret.clone()))?;
                let shown = withhold_secret(&name);
                draft.record(
                    AuditEntry::new(EventType::SecretSaved, format!("an admin stored the secret {shown}"))
                        .target(shown),
                );
                Ok(view(&draft.state().records, &name, &secret))
            })
            .await
    }

    /// An earlier key can open a file that holds an imported key, so it is in the audit trail before it leaves.
    pub async fn file_key(
        &self,
        caller: &Allowed<Grant>,
        request: FileKeyRequest,
    ) -> Result<FileKey, Refusal> {
        let nonce = match request.nonce {
            None => random_hex::<16>()?,
            Some(nonce) => {
                let entry =
                    AuditEntry::new(EventType::SealedFileOpened, "an admin got the key to a sealed file");
                let recording = caller.commit(&self.store, move |draft, _| {
                    draft.record(entry);
                    Ok(())
                });
                recording.await?;
                nonce.to_string()
            }
        };
        Ok(FileKey { key: self.store.keys().file_key(&nonce)?, nonce })
    }

    /// Taking away always works: a gate that still needs it fails, and says why.
    pub async fn remove_secret(&self, caller: &Allowed<Revoke>, name: Segment) -> Result<(), Refusal> {
        caller
            .take_away(&self.store, move |draft, _| {
                remove_and_audit(draft, RecordKind::Secret, &name.to_string(), EventType::SecretRemoved)
            })
            .await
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
