//! The credential tree, its tokens, the vault and the audit trail.
//!
//! Checks read an immutable snapshot of the state and never wait. Changes queue for one writer, which
//! applies them to a draft, saves them with their audit events, and only then publishes the new state.
//!
//! A folder imports only from those before it in this list: `vault`, `model`, `db`, `commit`, `identity`,
//! `calls`, `webhooks`, `operations`, `backup`. [`Broker`] is the one way in.

mod backup;
mod broker;
pub mod calls;
mod commit;
mod db;
mod identity;
mod model;
pub mod operations;
mod vault;
mod webhooks;

pub use backup::{BackupOperations, RestoreError, Restored, examine_backup, restore};
pub use broker::Broker;
pub use commit::KeyedSemaphore;
pub use db::{OpenError, examine};
pub use identity::{Allowed, Verified, privilege};
pub use model::{
    CallerRole, ClaimsJson, Clock, Config, Refusal, Remote, SignIn, fill_secrets, node_of_jti,
    secrets_named_in, withhold_secret,
};
pub use operations::Remotes;
pub use vault::{Unlock, VaultError, examine_keyring};

/// What the S3 gateway needs of the broker.
pub mod storage {
    pub use crate::identity::{StorageBearer, StorageVerifier};
    pub use crate::model::{DenyListRecord, UpstreamRecord};
}
