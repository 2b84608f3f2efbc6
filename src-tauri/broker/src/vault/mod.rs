//! Keys: the master key and where it is kept, sealing, keyed hashes and signing.

#[cfg_attr(any(not(unix), target_os = "macos"), path = "no_collections.rs")]
mod collections;
mod keyring;
mod keys;
mod master_key;
mod passphrase;
mod seal;
mod signer;

pub(crate) use keys::{Digest, Keys, random, random_hex};
pub(crate) use master_key::{SealedVault, create_vault, open_vault, seal_vault};
pub use master_key::{Unlock, VaultError, examine_keyring};
pub(crate) use seal::{Key, Sealed};
pub(crate) use signer::Signer;
