//! Keeps the master key sealed under a passphrase.

use argon2::{Algorithm, Argon2, Params, Version};
use icu_normalizer::ComposingNormalizerBorrowed;
use lanyard_api::Secret;
use serde::{Deserialize, Serialize};

use super::keys::random;
use super::master_key::VaultError;
use super::seal::{Key, Sealed};

const PURPOSE: &str = "master key";

/// The master key, sealed under Argon2id of a passphrase.
#[derive(Serialize, Deserialize)]
pub(crate) struct WrappedKey {
    argon2id: Argon2Params,
    sealed: Sealed,
}

#[derive(Serialize, Deserialize)]
struct Argon2Params {
    memory_kib: u32,
    passes: u32,
    lanes: u32,
    #[serde(with = "hex")]
    salt: [u8; 16],
}

impl WrappedKey {
    pub(crate) fn new(master: &Key, passphrase: &Secret) -> Result<Self, VaultError> {
        // RFC 9106's second recommended setting.
        let argon2id = Argon2Params { memory_kib: 64 * 1024, passes: 3, lanes: 4, salt: *random()? };
        let sealed = Sealed::new(&argon2id.key_from(passphrase)?, PURPOSE, master.as_slice())?;
        Ok(Self { argon2id, sealed })
    }

    pub(crate) fn unwrap_with(&self, passphrase: &Secret) -> Result<Key, VaultError> {
        let key = self.argon2id.key_from(passphrase)?;
        let master = self.sealed.open(&key, PURPOSE).map_err(|_| VaultError::WrongPassphrase)?;
        master.as_slice().try_into().map(Key::new).map_err(|_| VaultError::Damaged)
    }
}

impl Argon2Params {
    fn key_from(&self, passphrase: &Secret) -> Result<Key, VaultError> {
        // These come from a file, and a damaged one must not ask for all memory or for hours.
        if self.memory_kib > 2 * 1024 * 1024 || self.passes > 32 {
            return Err(VaultError::Damaged);
        }
        let params =
            Params::new(self.memory_kib, self.passes, self.lanes, None).map_err(|_| VaultError::Damaged)?;
        // Keyboards and files spell the same accented letter in two ways.
        let composed =
            Secret::from(ComposingNormalizerBorrowed::new_nfc().normalize(passphrase.expose()).into_owned());
        let mut key = Key::default();
        Argon2::new(Algorithm::Argon2id, Version::V0x13, params)
            .hash_password_into(composed.expose().as_bytes(), &self.salt, key.as_mut_slice())
            .map_err(|_| VaultError::Damaged)?;
        Ok(key)
    }
}
