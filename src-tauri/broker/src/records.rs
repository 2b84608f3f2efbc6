//! What the vault keeps besides keys. A record's serde form is stored, so a changed field needs a migration.

use std::sync::Arc;

use imbl::OrdMap;
use lanyard_policy::Reason;
use serde::Serialize;
use serde::de::DeserializeOwned;
use zeroize::Zeroizing;

use crate::Refusal;
use crate::gating::{GateRecord, IssuerRecord, SecretRecord};
use crate::keys::Keys;
use crate::remotes::Remote;
use crate::signer::SigningKey;
use crate::storage::{DenyListRecord, StorageSecret, UpstreamRecord};
use crate::store::StoreError;
use crate::vault::Sealed;

pub const MAX_RECORDS: usize = 1000;

/// The records of one kind, by name.
pub type Shelf<R> = OrdMap<String, Arc<R>>;

#[derive(Clone, Default)]
pub struct Records {
    pub signing_keys: Shelf<SigningKey>,
    pub gates: Shelf<GateRecord>,
    pub secrets: Shelf<SecretRecord>,
    pub issuers: Shelf<IssuerRecord>,
    pub storage_secret: Shelf<StorageSecret>,
    pub upstream: Shelf<UpstreamRecord>,
    pub deny_list: Shelf<DenyListRecord>,
    pub remotes: Shelf<Remote>,
}

pub trait Record: Serialize + DeserializeOwned {
    /// Stored beside each record, and used in messages.
    const KIND: &str;

    fn shelf(records: &mut Records) -> &mut Shelf<Self>;
}

impl Records {
    /// Unseals one stored record.
    pub fn restore(
        &mut self,
        keys: &Keys,
        kind: &str,
        name: String,
        sealed: &Sealed,
    ) -> Result<(), StoreError> {
        let json = sealed.open(&keys.records, &purpose(kind, &name)).map_err(|_| StoreError::BrokenSeal)?;
        match kind {
            SigningKey::KIND => self.shelve::<SigningKey>(name, &json),
            Remote::KIND => self.shelve::<Remote>(name, &json),
            GateRecord::KIND => self.shelve::<GateRecord>(name, &json),
            SecretRecord::KIND => self.shelve::<SecretRecord>(name, &json),
            IssuerRecord::KIND => self.shelve::<IssuerRecord>(name, &json),
            StorageSecret::KIND => self.shelve::<StorageSecret>(name, &json),
            UpstreamRecord::KIND => self.shelve::<UpstreamRecord>(name, &json),
            DenyListRecord::KIND => self.shelve::<DenyListRecord>(name, &json),
            _ => Err(StoreError::Newer),
        }
    }

    fn shelve<R: Record>(&mut self, name: String, json: &[u8]) -> Result<(), StoreError> {
        R::shelf(self).insert(name, Arc::new(serde_json::from_slice(json)?));
        Ok(())
    }
}

pub fn seal<R: Record>(keys: &Keys, name: &str, record: &R) -> Result<Sealed, Refusal> {
    let json = Zeroizing::new(serde_json::to_vec(record).map_err(Refusal::internal)?);
    Ok(Sealed::new(&keys.records, &purpose(R::KIND, name), &json)?)
}

pub fn missing<R: Record>() -> Refusal {
    Refusal::new(Reason::NotFound, format!("no {} has this name", R::KIND))
}

fn purpose(kind: &str, name: &str) -> String {
    format!("{kind}/{name}")
}
