use std::sync::Arc;

use lanyard_api::{DenyListFeed, EventType, NewUpstream, Secret, StorageSecretSource};
use lanyard_policy::Reason;
use serde::{Deserialize, Serialize};

use crate::audit::Entry;
use crate::broker::Core;
use crate::draft::Draft;
use crate::keys::random_hex;
use crate::privilege::Grant;
use crate::records::{Record, Records, Shelf};
use crate::state::State;
use crate::{Allowed, Broker, Refusal};

/// There is at most one record of each kind here.
const NAME: &str = "storage";

/// Signs storage tokens, unless the environment gives a secret.
#[derive(Serialize, Deserialize)]
pub struct StorageSecret(Secret);

#[derive(Serialize, Deserialize)]
pub struct UpstreamRecord {
    pub definition: NewUpstream,
    /// Ties each upload id to its user, bucket and key. It outlasts a change of the upstream's keys.
    pub upload_key: Secret,
}

#[derive(Serialize, Deserialize)]
pub struct DenyListRecord(pub DenyListFeed);

impl Record for StorageSecret {
    const KIND: &str = "storage secret";

    fn shelf(records: &mut Records) -> &mut Shelf<Self> {
        &mut records.storage_secret
    }
}

impl Record for UpstreamRecord {
    const KIND: &str = "upstream";

    fn shelf(records: &mut Records) -> &mut Shelf<Self> {
        &mut records.upstream
    }
}

impl Record for DenyListRecord {
    const KIND: &str = "deny-list";

    fn shelf(records: &mut Records) -> &mut Shelf<Self> {
        &mut records.deny_list
    }
}

impl Core {
    pub(crate) fn storage_secret<'a>(&'a self, state: &'a State) -> Result<&'a [u8], Refusal> {
        let stored = state.records.storage_secret.get(NAME).map(|record| &record.0);
        let secret = self.config.storage_secret.as_ref().or(stored);
        Ok(secret.ok_or_else(|| Refusal::internal("there is no storage secret"))?.expose().as_bytes())
    }
}

impl Draft<'_> {
    /// Every token that the one before signed is then refused.
    pub(crate) fn replace_storage_secret(&mut self) -> Result<(), Refusal> {
        self.seal(NAME, StorageSecret(random_hex::<32>()?.into())).map(drop)
    }
}

impl Broker {
    pub(crate) async fn make_first_storage_secret(&self) -> Result<(), Refusal> {
        self.writer
            .change(|draft| {
                if draft.core.config.storage_secret.is_none()
                    && draft.state().records.storage_secret.is_empty()
                {
                    draft.replace_storage_secret()?;
                }
                Ok(())
            })
            .await
    }

    pub fn storage_secret_source(&self) -> StorageSecretSource {
        match self.core.config.storage_secret {
            Some(_) => StorageSecretSource::Environment,
            None => StorageSecretSource::Vault,
        }
    }

    pub fn is_storage_strict(&self) -> bool {
        self.core.config.storage_strict
    }

    pub fn upstream(&self) -> Option<Arc<UpstreamRecord>> {
        self.snapshot().state.records.upstream.get(NAME).cloned()
    }

    pub fn deny_list(&self) -> Option<Arc<DenyListRecord>> {
        self.snapshot().state.records.deny_list.get(NAME).cloned()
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
        self.configure(caller, record, detail).await
    }

    /// The same for the outside deny-list. Removing it grants too: what it revoked is good again.
    pub async fn configure_deny_list(
        &self,
        caller: &Allowed<Grant>,
        record: Option<DenyListRecord>,
        detail: String,
    ) -> Result<(), Refusal> {
        self.configure(caller, record, detail).await
    }

    /// Audits that `part` of the gateway has begun to fail, or with `None` that it works.
    pub fn record_storage_health(&self, part: &str, fault: Option<&str>) {
        let entry = |detail| Entry::new(EventType::StorageHealthChanged, detail).target(part);
        self.writer.record_soon(match fault {
            Some(fault) => entry(format!("the {part} is failing: {fault}")).denied(Reason::UpstreamFailed),
            None => entry(format!("the {part} is healthy")),
        });
    }

    async fn configure<R: Record + Send + 'static>(
        &self,
        caller: &Allowed<Grant>,
        record: Option<R>,
        detail: String,
    ) -> Result<(), Refusal> {
        self.change_as(caller, move |draft, _| {
            match record {
                Some(record) => drop(draft.seal(NAME, record)?),
                None => draft
                    .discard::<R>(NAME)
                    .map_err(|_| Refusal::new(Reason::NotFound, format!("no {} is set", R::KIND)))?,
            }
            draft.record(Entry::new(EventType::StorageConfigured, detail).target(R::KIND));
            Ok(())
        })
        .await
    }
}
