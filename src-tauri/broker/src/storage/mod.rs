//! The broker's share of storage: its tokens as nodes in the tree, and the gateway's settings in the vault.

mod bearer;
mod jti;
mod minting;
mod settings;

pub use bearer::StorageBearer;
pub(crate) use settings::StorageSecret;
pub use settings::{DenyListRecord, UpstreamRecord};
