//! One master key for each data folder, kept in the OS keyring or wrapped by a passphrase.

use std::time::Duration;

use aws_lc_rs::error::Unspecified;
use lanyard_api::{MasterKeyHome, Secret};
use serde::{Deserialize, Serialize};

use super::keyring;
use super::keys::{Keys, random, random_hex};
use super::passphrase::WrappedKey;
use super::seal::{Key, Sealed};

/// How to reach the master key.
#[derive(Clone, Debug)]
pub struct Unlock {
    /// A new vault uses this in place of the keyring.
    pub passphrase: Option<Secret>,
    /// Long enough for a person to answer the keyring's own prompt.
    pub keyring_timeout: Duration,
}

/// Why the vault could not be opened. Each message names the next step.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "each message says what its variant means")]
pub enum VaultError {
    /// For a new data folder only.
    #[error(
        "no system keyring was found ({0}). Start one, or set LANYARD_PASSPHRASE to use a passphrase instead"
    )]
    NoKeyring(String),
    #[error(
        "this data folder's key is in the system keyring, which cannot be reached ({0}). \
         Start the keyring, or run Lanyard in the desktop session that has it"
    )]
    KeyringUnavailable(String),
    #[error(
        "the system keyring is locked. Unlock it and try again; a new data folder can use LANYARD_PASSPHRASE instead"
    )]
    KeyringLocked,
    #[error(
        "the system keyring did not answer within {0} s. It may be locked or hanging: answer its prompt or \
         restart it, and try again; a new data folder can use LANYARD_PASSPHRASE instead"
    )]
    KeyringSilent(u64),
    /// A database that is closed cannot be told from one that is gone, so this never advises starting afresh.
    #[error(
        "the system keyring no longer holds this data folder's key, or keeps it in a database that is not open. \
         No new key was made. Open that database and try again, or restore the keyring or a backup"
    )]
    KeyMissing,
    #[error(
        "this data folder is protected by a passphrase. Set LANYARD_PASSPHRASE, or start Lanyard on a terminal"
    )]
    PassphraseNeeded,
    #[error("the passphrase is wrong for this data folder. Nothing was changed; try again")]
    WrongPassphrase,
    #[error(
        "the vault is damaged, and was left untouched. Put back a copy, or start afresh with another --data-dir"
    )]
    Damaged,
    #[error("the cryptographic library reported a failure")]
    Crypto(#[from] Unspecified),
}

/// The vault as the database holds it.
#[derive(Serialize, Deserialize)]
pub(crate) struct SealedVault {
    /// Names the keyring entry, so that the folder can be moved.
    id: String,
    /// None if the keyring holds the master key.
    master_key: Option<WrappedKey>,
    /// The keys below are random, not derived, so that the master key can change without them.
    hashing_key: Sealed,
    records_key: Sealed,
}

const HASHING_KEY: &str = "hashing key";
const RECORDS_KEY: &str = "records key";

pub(crate) fn create_vault(unlock: &Unlock) -> Result<(Keys, SealedVault), VaultError> {
    let keys = Keys::new(random()?, random()?)?;
    let vault = seal_vault(&keys, unlock)?;
    Ok((keys, vault))
}

/// Puts `keys` under a new master key.
pub(crate) fn seal_vault(keys: &Keys, unlock: &Unlock) -> Result<SealedVault, VaultError> {
    let (id, master): (_, Key) = (random_hex::<16>()?, random()?);
    let master_key = match &unlock.passphrase {
        Some(passphrase) => Some(WrappedKey::new(&master, passphrase)?),
        None => keyring::save(&id, &master, unlock.keyring_timeout).map(|()| None)?,
    };
    Ok(SealedVault {
        id,
        master_key,
        hashing_key: Sealed::new(&master, HASHING_KEY, keys.hashing.as_slice())?,
        records_key: Sealed::new(&master, RECORDS_KEY, keys.records.as_slice())?,
    })
}

pub(crate) fn open_vault(vault: &SealedVault, unlock: &Unlock) -> Result<Keys, VaultError> {
    match (&vault.master_key, &unlock.passphrase) {
        (Some(_), Some(passphrase)) => vault.open_with(passphrase),
        (Some(_), None) => Err(VaultError::PassphraseNeeded),
        (None, passphrase) => {
            if passphrase.is_some() {
                tracing::warn!(
                    "the passphrase is not used: this data folder keeps its key in the system keyring"
                );
            }
            vault.keys(&keyring::load(&vault.id, unlock.keyring_timeout)?).map_err(|_| VaultError::KeyMissing)
        }
    }
}

impl Unlock {
    pub(crate) fn by(passphrase: Secret) -> Self {
        Self { passphrase: Some(passphrase), keyring_timeout: Duration::ZERO }
    }
}

impl SealedVault {
    pub(crate) fn id(&self) -> &str {
        &self.id
    }

    pub(crate) fn home(&self) -> MasterKeyHome {
        if self.master_key.is_some() { MasterKeyHome::Passphrase } else { MasterKeyHome::Keyring }
    }

    pub(crate) fn open_with(&self, passphrase: &Secret) -> Result<Keys, VaultError> {
        let master = self.master_key.as_ref().ok_or(VaultError::Damaged)?.unwrap_with(passphrase)?;
        self.keys(&master).map_err(|_| VaultError::Damaged)
    }

    /// The same keys under another passphrase, or none if the keyring holds the master key.
    pub(crate) fn rewrapped(&self, current: &Secret, new: &Secret) -> Result<Option<Self>, VaultError> {
        self.master_key
            .as_ref()
            .map(|_| seal_vault(&self.open_with(current)?, &Unlock::by(new.clone())))
            .transpose()
    }

    fn keys(&self, master: &Key) -> Result<Keys, Unspecified> {
        let open = |sealed: &Sealed, purpose| {
            Ok::<_, Unspecified>(Key::new(sealed.open(master, purpose)?.as_slice().try_into()?))
        };
        Keys::new(open(&self.hashing_key, HASHING_KEY)?, open(&self.records_key, RECORDS_KEY)?)
    }
}

/// Checks that a keyring could take a new folder's key, for `lanyard doctor`. It stores nothing.
pub fn examine_keyring(unlock: &Unlock) -> Result<(), VaultError> {
    match keyring::examine(unlock.keyring_timeout) {
        Err(VaultError::KeyringUnavailable(cause)) => Err(VaultError::NoKeyring(cause)),
        outcome => outcome,
    }
}
