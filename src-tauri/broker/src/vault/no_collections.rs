//! The keyrings of macOS and Windows have no collections to check.

use super::master_key::VaultError;

pub(super) fn check_default() -> Result<(), VaultError> {
    Ok(())
}

pub(super) fn search_locked<T>(_: impl Fn() -> Result<T, VaultError>) -> Result<T, VaultError> {
    Err(VaultError::KeyMissing)
}
