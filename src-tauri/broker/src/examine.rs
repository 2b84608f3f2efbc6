//! What `lanyard doctor` can learn without starting a broker. It stores nothing, and hands out no key.

use std::path::Path;

use lanyard_api::MasterKeyHome;

use crate::folder::Folder;
use crate::open::explain;
use crate::store::{Store, StoreError};
use crate::{OpenError, Unlock, VaultError, vault};

/// Unlocks and reads an existing data folder as a start would, and says where its key is.
/// None if it has no vault yet.
pub fn examine(path: &Path, unlock: &Unlock) -> Result<Option<MasterKeyHome>, OpenError> {
    let Some(sealed) = read(path, Store::vault)? else { return Ok(None) };
    let keys = vault::open(&sealed, unlock)?;
    read(path, |store| store.load(&keys))?;
    Ok(Some(sealed.home()))
}

/// Holds the folder for one read only, so that a keyring cannot keep a broker waiting for it.
fn read<T>(path: &Path, read: impl FnOnce(&Store) -> Result<T, StoreError>) -> Result<T, OpenError> {
    let folder = Folder::claim(path)?;
    let database = folder.database();
    Store::open(folder).and_then(|store| read(&store)).map_err(|error| explain(error, &database))
}

/// Whether a keyring answers.
pub fn examine_keyring(unlock: &Unlock) -> Result<(), VaultError> {
    match vault::keyring::load("none", unlock.keyring_timeout) {
        Ok(_) | Err(VaultError::KeyMissing) => Ok(()),
        Err(VaultError::KeyringUnavailable(cause)) => Err(VaultError::NoKeyring(cause)),
        Err(error) => Err(error),
    }
}
