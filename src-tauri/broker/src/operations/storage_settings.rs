//! The S3 gateway's settings, which the vault keeps.

use std::sync::Arc;

use lanyard_api::{EventType, NewUpstream, Secret, StorageSecretSource};
use lanyard_policy::Reason;

use crate::commit::{Draft, Store};
use crate::identity::Allowed;
use crate::identity::privilege::Grant;
use crate::model::{
    AuditEntry, DenyListRecord, RecordKind, Refusal, STORAGE_RECORD, UpstreamRecord, VaultRecord,
    fill_stored_secrets,
};
use crate::vault::random_hex;

/// Operations on the S3 gateway's settings.
pub struct StorageSettingsOperations {
    pub(crate) store: Store,
}

impl StorageSettingsOperations {
    pub(crate) async fn make_first_storage_secret(&self) -> Result<(), Refusal> {
        let was_used = self.store.progress().borrow().events > 0;
        self.store
            .commit_urgently(move |draft| {
                if draft.config.storage_secret.is_none() && draft.state().records.storage_secret.is_empty() {
                    replace_storage_secret(draft)?;
                    if was_used {
                        let detail = "the vault had no storage secret, so one was made. Earlier storage tokens are refused";
                        tracing::warn!("{detail}");
                        draft.record(AuditEntry::new(EventType::StorageConfigured, detail));
                    }
                }
                Ok(())
            })
            .await
    }

    /// Where the secret that signs storage tokens comes from.
    pub fn storage_secret_source(&self) -> StorageSecretSource {
        match self.store.config().storage_secret {
            Some(_) => StorageSecretSource::Environment,
            None => StorageSecretSource::Vault,
        }
    }

    /// Whether fenced tokens must have the whole of Fula's shape.
    pub fn is_storage_strict(&self) -> bool {
        self.store.config().storage_strict
    }

    /// None while objects are kept in the data folder.
    pub fn upstream(&self) -> Option<Arc<UpstreamRecord>> {
        self.store.snapshot().state.records.upstream.get(STORAGE_RECORD).cloned()
    }

    /// The stored deny-list, if one is set.
    pub fn deny_list(&self) -> Option<Arc<DenyListRecord>> {
        self.store.snapshot().state.records.deny_list.get(STORAGE_RECORD).cloned()
    }

    /// The value of one of the deny-list's headers, with each `{{secret:NAME}}` as the vault has it now.
    pub fn fill_header(&self, template: &Secret) -> Result<Secret, Refusal> {
        fill_stored_secrets(template.expose(), &self.store.snapshot().state.records.secrets).map(Secret::from)
    }

    /// A record for `definition`, which the gateway can try before it is saved.
    pub fn propose_upstream(&self, definition: NewUpstream) -> Result<UpstreamRecord, Refusal> {
        let upload_key = match self.upstream() {
            Some(earlier) => earlier.upload_key.clone(),
            None => random_hex::<32>()?.into(),
        };
        Ok(UpstreamRecord { definition, upload_key })
    }

    /// Saves the record, or with `None` removes it. `detail` is for the audit trail.
    pub async fn configure_upstream(
        &self,
        caller: &Allowed<Grant>,
        record: Option<UpstreamRecord>,
        detail: String,
    ) -> Result<(), Refusal> {
        self.configure(caller, RecordKind::Upstream, record.map(Arc::new).map(VaultRecord::Upstream), detail)
            .await
    }

    /// The same for the outside deny-list. Removing it grants too: what it revoked is good again.
    pub async fn configure_deny_list(
        &self,
        caller: &Allowed<Grant>,
        record: Option<DenyListRecord>,
        detail: String,
    ) -> Result<(), Refusal> {
        self.configure(caller, RecordKind::DenyList, record.map(Arc::new).map(VaultRecord::DenyList), detail)
            .await
    }

    /// Audits that `part` of the gateway has begun to fail, or with `None` that it works.
    pub fn record_storage_health(&self, part: &str, fault: Option<&str>) {
        let entry = |detail| AuditEntry::new(EventType::StorageHealthChanged, detail).target(part);
        self.store.record_soon(match fault {
            Some(fault) => entry(format!("the {part} is failing: {fault}")).denied(Reason::UpstreamFailed),
            None => entry(format!("the {part} is healthy")),
        });
    }

    async fn configure(
        &self,
        caller: &Allowed<Grant>,
        kind: RecordKind,
        record: Option<VaultRecord>,
        detail: String,
    ) -> Result<(), Refusal> {
        caller
            .commit(&self.store, move |draft, _| {
                match record {
                    Some(record) => draft.put_record(STORAGE_RECORD, record)?,
                    None => draft
                        .remove_record(kind, STORAGE_RECORD)
                        .map_err(|_| Refusal::new(Reason::NotFound, format!("no {kind} is set")))?,
                }
                draft.record(AuditEntry::new(EventType::StorageConfigured, detail).target(&kind.to_string()));
                Ok(())
            })
            .await
    }
}

/// Every storage token that the old secret signed is then refused.
pub(crate) fn replace_storage_secret(draft: &mut Draft<'_>) -> Result<(), Refusal> {
    let secret = Secret::from(random_hex::<32>()?);
    draft.put_record(STORAGE_RECORD, VaultRecord::StorageSecret(secret.into()))
}
