//! What a search for one entry does not tell about a Secret Service: whether its collections exist and are unlocked.

use secret_service::blocking::SecretService;
use secret_service::{EncryptionType, Error};

use super::master_key::VaultError;

/// A new entry goes into the default collection.
pub(super) fn check_default() -> Result<(), VaultError> {
    match connect()?.get_default_collection() {
        Ok(_) => Ok(()),
        Err(Error::NoResult) => Err(VaultError::NoKeyring("it has no default collection".into())),
        Err(error) => Err(unavailable(error)),
    }
}

/// Asks to unlock each locked collection, and repeats a `search` that found nothing.
///
/// KeePassXC can answer a search of a locked database with nothing. So the key is missing only if none stays locked.
pub(super) fn search_locked<T>(search: impl Fn() -> Result<T, VaultError>) -> Result<T, VaultError> {
    let service = connect()?;
    let mut fault = VaultError::KeyMissing;
    for collection in service.get_all_collections().map_err(unavailable)? {
        let is_locked = || collection.is_locked().unwrap_or(true);
        if !is_locked() {
            continue;
        }
        if collection.unlock().is_err() || is_locked() {
            fault = VaultError::KeyringLocked;
            continue;
        }
        match search() {
            Err(VaultError::KeyMissing) => {}
            found => return found,
        }
    }
    Err(fault)
}

fn connect<'a>() -> Result<SecretService<'a>, VaultError> {
    SecretService::connect(EncryptionType::Dh).map_err(unavailable)
}

fn unavailable(error: Error) -> VaultError {
    VaultError::KeyringUnavailable(error.to_string())
}
