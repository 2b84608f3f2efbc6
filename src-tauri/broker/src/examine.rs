//! What `lanyard doctor` can learn without starting a broker. It stores nothing, and hands out no key.

use std::path::Path;

use lanyard_client::api::MasterKeyHome;

use crate::folder::Folder;
use crate::open::explain;
use crate::store::Store;
use crate::{OpenError, Unlock, VaultError, vault};

/// Unlocks an existing data folder as a start would, and says where its key is. None if it has no vault yet.
pub fn examine(path: &Path, unlock: &Unlock) -> Result<Option<MasterKeyHome>, OpenError> {
    let folder = Folder::claim(path)?;
    let database = folder.database();
    // The folder is let go of here, before a keyring can keep it waiting.
    let sealed =
        Store::open(folder).and_then(|store| store.vault()).map_err(|error| explain(error, &database))?;
    let Some(sealed) = sealed else { return Ok(None) };
    vault::open(&sealed, unlock)?;
    Ok(Some(sealed.home()))
}

/// Whether a keyring answers.
pub fn examine_keyring(unlock: &Unlock) -> Result<(), VaultError> {
    match vault::keyring::load("none", unlock.keyring_timeout) {
        Ok(_) | Err(VaultError::KeyMissing) => Ok(()),
        Err(VaultError::KeyringUnavailable(cause)) => Err(VaultError::NoKeyring(cause)),
        Err(error) => Err(error),
    }
}
