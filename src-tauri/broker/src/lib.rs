//! The credential tree, its tokens, the vault and the audit trail.
//!
//! Checks read an immutable snapshot of the tree and never wait. Changes queue for one writer, which
//! applies them to a draft, commits the draft with its audit events, and only then publishes it.

mod audit;
mod backup;
mod broker;
mod clock;
mod config;
mod draft;
mod examine;
mod flood;
mod folder;
pub mod gating;
mod keys;
mod metrics;
mod node;
mod nonces;
mod open;
mod operations;
mod pasted;
pub mod privilege;
mod records;
mod refusal;
mod remotes;
mod signatures;
mod signer;
mod state;
pub mod storage;
mod store;
mod tokens;
mod tree;
mod vault;
mod verify;
mod view;
mod writer;

pub use audit::withhold_secret;
pub use backup::{RestoreError, Restored, restore};
pub use broker::Broker;
pub use clock::Clock;
pub use config::Config;
pub use examine::{examine, examine_keyring};
pub use node::node_of_jti;
pub use open::OpenError;
pub use privilege::Allowed;
pub use refusal::Refusal;
pub use remotes::{Remote, Remotes};
pub use tokens::ClaimsJson;
pub use vault::{Unlock, VaultError};
pub use verify::Verified;
