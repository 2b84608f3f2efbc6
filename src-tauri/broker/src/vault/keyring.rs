//! Keeps the master key in the operating system's keyring.

use std::sync::mpsc;
use std::time::Duration;

#[cfg(target_os = "macos")]
use apple_native_keyring_store::keychain::Store;
use keyring_core::api::CredentialStoreApi;
use keyring_core::{Entry, Error};
#[cfg(windows)]
use windows_native_keyring_store::Store;
#[cfg(all(unix, not(target_os = "macos")))]
use zbus_secret_service_keyring_store::Store;
use zeroize::Zeroizing;

use super::collections;
use super::master_key::VaultError;
use super::seal::Key;

const SERVICE: &str = "Lanyard";

pub(crate) fn save(vault_id: &str, master: &Key, timeout: Duration) -> Result<(), VaultError> {
    // As text, since some keyrings hold nothing else.
    let text = Zeroizing::new(hex::encode(master.as_slice()));
    let saved = with_entry(vault_id, timeout, move |entry| {
        collections::check_default()?;
        entry.set_password(&text).map_err(explain)
    });
    // Read back, since a vault whose key was never kept could not be opened again.
    match saved.and_then(|()| load(vault_id, timeout)) {
        Ok(kept) if kept == *master => Ok(()),
        Ok(_) | Err(VaultError::KeyMissing) => Err(VaultError::NoKeyring("it did not keep the key".into())),
        Err(VaultError::KeyringUnavailable(cause)) => Err(VaultError::NoKeyring(cause)),
        Err(error) => Err(error),
    }
}

pub(crate) fn load(vault_id: &str, timeout: Duration) -> Result<Key, VaultError> {
    let text = with_entry(vault_id, timeout, |entry| {
        let search = || entry.get_password().map(Zeroizing::new).map_err(explain);
        match search() {
            Err(VaultError::KeyMissing) => collections::search_locked(search),
            found => found,
        }
    })?;
    let mut master = Key::default();
    hex::decode_to_slice(text.as_str(), master.as_mut_slice()).map_err(|_| VaultError::KeyMissing)?;
    Ok(master)
}

/// Whether a key could be saved. It stores nothing, and unlocks nothing.
pub(crate) fn examine(timeout: Duration) -> Result<(), VaultError> {
    with_entry("none", timeout, |entry| match entry.get_password().map_err(explain) {
        Ok(_) | Err(VaultError::KeyMissing) => collections::check_default(),
        Err(error) => Err(error),
    })
}

/// A keyring can hang for good, so it is asked on a thread that can be left behind. Each call connects
/// afresh, so that trying again can succeed.
fn with_entry<T: Send + 'static>(
    vault_id: &str,
    timeout: Duration,
    ask: impl FnOnce(&Entry) -> Result<T, VaultError> + Send + 'static,
) -> Result<T, VaultError> {
    let (reply, answer) = mpsc::channel();
    let account = format!("master-key-{vault_id}");
    let work = move || {
        let entry = Store::new().and_then(|store| store.build(SERVICE, &account, None));
        drop(reply.send(entry.map_err(explain).and_then(|entry| ask(&entry))));
    };
    std::thread::Builder::new()
        .name("keyring".into())
        .spawn(work)
        .map_err(|error| VaultError::KeyringUnavailable(error.to_string()))?;
    answer.recv_timeout(timeout).map_err(|_| VaultError::KeyringSilent(timeout.as_secs()))?
}

fn explain(error: Error) -> VaultError {
    match error {
        Error::NoEntry | Error::BadEncoding(_) => VaultError::KeyMissing,
        Error::NoStorageAccess(cause) | Error::PlatformFailure(cause) => {
            // The stores sort their errors differently from call to call, so the words decide.
            let cause = cause.to_string();
            let is_locked = ["locked", "prompt"].iter().any(|word| cause.to_lowercase().contains(word));
            if is_locked { VaultError::KeyringLocked } else { VaultError::KeyringUnavailable(cause) }
        }
        other => VaultError::KeyringUnavailable(other.to_string()),
    }
}
