//! The keys that an open vault yields, keyed hashes, and random values.

use aws_lc_rs::error::Unspecified;
use aws_lc_rs::{constant_time, hkdf, hmac, rand};
use lanyard_api::Secret;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::seal::Key;

/// What the vault yields once it is open.
pub(crate) struct Keys {
    /// `digest` and `audit` are derived from it.
    pub hashing: Key,
    digest: hmac::Key,
    audit: hmac::Key,
    /// Seals signing keys, secrets and definitions.
    pub records: Key,
    /// Seals calls and requests. They are many, so they do not use up the random nonces of `records`.
    pub calls: Key,
}

/// A keyed hash. Without the master key, a copy of the database cannot even be used to test a guess.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Digest(#[serde(with = "hex")] pub [u8; 32]);

impl Keys {
    pub(crate) fn new(hashing: Key, records: Key) -> Result<Self, Unspecified> {
        let root = hkdf::Prk::new_less_safe(hkdf::HKDF_SHA256, hashing.as_slice());
        let derive = |purpose: &[u8]| root.expand(&[purpose], hmac::HMAC_SHA256).map(hmac::Key::from);
        let mut calls = Key::default();
        hkdf::Prk::new_less_safe(hkdf::HKDF_SHA256, records.as_slice())
            .expand(&[b"record of calls"], hkdf::HKDF_SHA256)?
            .fill(calls.as_mut())?;
        Ok(Self {
            calls,
            digest: derive(b"secret digests")?,
            audit: derive(b"audit trail")?,
            hashing,
            records,
        })
    }

    pub(crate) fn digest(&self, secret: &str) -> Digest {
        Digest::of(hmac::sign(&self.digest, secret.as_bytes()))
    }

    /// A digest of several parts, in which no two lists of parts are alike.
    pub(crate) fn digest_parts(&self, parts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Digest {
        let mut context = hmac::Context::with_key(&self.digest);
        for part in parts {
            context.update(&(part.as_ref().len() as u64).to_be_bytes());
            context.update(part.as_ref());
        }
        Digest::of(context.sign())
    }

    /// A key for files outside the broker. It tells nothing of any other key.
    pub(crate) fn file_key(&self, nonce: &str) -> Result<Secret, Unspecified> {
        let mut key = Key::default();
        hkdf::Prk::new_less_safe(hkdf::HKDF_SHA256, self.records.as_slice())
            .expand(&[b"file key ", nonce.as_bytes()], hkdf::HKDF_SHA256)?
            .fill(key.as_mut())?;
        Ok(hex::encode(key.as_slice()).into())
    }

    /// A new secret of 64 hex digits, and the digest to keep in its place.
    pub(crate) fn new_secret(&self) -> Result<(Secret, Digest), Unspecified> {
        let secret = Secret::from(random_hex::<32>()?);
        let digest = self.digest(secret.expose());
        Ok((secret, digest))
    }

    /// The hash of the audit event numbered `number`, which follows `previous`.
    pub(crate) fn audit_hash(&self, previous: &Digest, number: u64, record: &str) -> Digest {
        let mut context = hmac::Context::with_key(&self.audit);
        context.update(&previous.0);
        context.update(&number.to_be_bytes());
        context.update(record.as_bytes());
        Digest::of(context.sign())
    }
}

impl Digest {
    pub(crate) fn matches(&self, other: &Self) -> bool {
        constant_time::verify_slices_are_equal(&self.0, &other.0).is_ok()
    }

    fn of(tag: hmac::Tag) -> Self {
        let mut digest = Self::default();
        digest.0.copy_from_slice(tag.as_ref());
        digest
    }
}

pub(crate) fn random<const BYTES: usize>() -> Result<Zeroizing<[u8; BYTES]>, Unspecified> {
    let mut bytes = Zeroizing::new([0; BYTES]);
    rand::fill(bytes.as_mut())?;
    Ok(bytes)
}

pub(crate) fn random_hex<const BYTES: usize>() -> Result<String, Unspecified> {
    Ok(hex::encode(random::<BYTES>()?.as_slice()))
}
