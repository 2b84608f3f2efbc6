//! Authenticated encryption of what is stored.

use aws_lc_rs::aead::{AES_256_GCM, Aad, NONCE_LEN, Nonce, RandomizedNonceKey};
use aws_lc_rs::error::Unspecified;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

pub(crate) type Key = Zeroizing<[u8; 32]>;

/// AES-256-GCM, bound to a purpose so that one sealed value cannot be swapped for another.
#[derive(Serialize, Deserialize)]
pub(crate) struct Sealed {
    #[serde(with = "hex")]
    nonce: [u8; NONCE_LEN],
    #[serde(with = "hex")]
    ciphertext: Vec<u8>,
}

impl Sealed {
    /// The nonce and the tag.
    pub(crate) const OVERHEAD: usize = NONCE_LEN + 16;

    pub(crate) fn new(key: &Key, purpose: &str, plaintext: &[u8]) -> Result<Self, Unspecified> {
        // Room for the tag, so that growing leaves no copy of the plaintext behind.
        let mut ciphertext = Vec::with_capacity(plaintext.len() + AES_256_GCM.tag_len());
        ciphertext.extend_from_slice(plaintext);
        let nonce = cipher(key)?.seal_in_place_append_tag(Aad::from(purpose), &mut ciphertext)?;
        Ok(Self { nonce: *nonce.as_ref(), ciphertext })
    }

    pub(crate) fn into_bytes(self) -> Vec<u8> {
        [self.nonce.as_slice(), &self.ciphertext].concat()
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (nonce, ciphertext) = bytes.split_first_chunk()?;
        Some(Self { nonce: *nonce, ciphertext: ciphertext.into() })
    }

    pub(crate) fn open(&self, key: &Key, purpose: &str) -> Result<Zeroizing<Vec<u8>>, Unspecified> {
        let mut buffer = Zeroizing::new(self.ciphertext.clone());
        let nonce = Nonce::assume_unique_for_key(self.nonce);
        let length = cipher(key)?.open_in_place(nonce, Aad::from(purpose), &mut buffer)?.len();
        buffer.truncate(length);
        Ok(buffer)
    }
}

fn cipher(key: &Key) -> Result<RandomizedNonceKey, Unspecified> {
    RandomizedNonceKey::new(&AES_256_GCM, key.as_slice())
}
