//! Seals what would otherwise keep an imported key in the clear: backups, and the entries that Import replaced.
//!
//! The key comes from the broker's vault and is never stored here, so only an admin can open a sealed file.

use aws_lc_rs::aead::{AES_256_GCM, Aad, NONCE_LEN, Nonce, RandomizedNonceKey};
use lanyard_api::{FileKey, FileKeyRequest};
use lanyard_client::Admin;

use crate::Error;

/// A sealed file is this, the key's id and a line feed, then the nonce, then the ciphertext.
const MARK: &str = "lanyard sealed file 1 ";

pub(crate) struct Sealer {
    header: String,
    cipher: RandomizedNonceKey,
}

impl Sealer {
    /// Gets a new key. None from a broker that is too old to make one.
    pub(crate) async fn new(admin: &Admin) -> Result<Option<Self>, Error> {
        match admin.file_key(FileKeyRequest { nonce: None }).await {
            Err(error) if error.is_unsupported() => Ok(None),
            outcome => Self::with(&outcome?).map(Some),
        }
    }

    fn with(FileKey { nonce, key }: &FileKey) -> Result<Self, Error> {
        let cipher =
            hex::decode(key.expose()).ok().and_then(|key| RandomizedNonceKey::new(&AES_256_GCM, &key).ok());
        let cipher = cipher.ok_or_else(|| Error::refused("the broker's file key is not an AES-256 key"))?;
        Ok(Self { header: format!("{MARK}{nonce}\n"), cipher })
    }

    pub(crate) fn seal(&self, plaintext: &[u8]) -> Result<Vec<u8>, Error> {
        let mut buffer = plaintext.to_vec();
        let nonce = self.cipher.seal_in_place_append_tag(Aad::from(&self.header), &mut buffer);
        let nonce = nonce.map_err(|_| Error::refused("the system gave no random bytes"))?;
        Ok([self.header.as_bytes(), nonce.as_ref(), &buffer].concat())
    }

    fn open(&self, sealed: &[u8]) -> Option<Vec<u8>> {
        let (nonce, ciphertext) =
            sealed.strip_prefix(self.header.as_bytes())?.split_first_chunk::<NONCE_LEN>()?;
        let (nonce, mut buffer) = (Nonce::assume_unique_for_key(*nonce), ciphertext.to_vec());
        Some(self.cipher.open_in_place(nonce, Aad::from(&self.header), &mut buffer).ok()?.to_vec())
    }
}

pub(crate) fn is_sealed(bytes: &[u8]) -> bool {
    bytes.starts_with(MARK.as_bytes())
}

/// Opens what `what` holds. The broker writes to its audit trail that it gave out the key.
pub(crate) async fn unseal(admin: &Admin, sealed: &[u8], what: &str) -> Result<Vec<u8>, Error> {
    let unopenable = || Error::Refused(format!("{what} is damaged, or was sealed by another broker"));
    let id = sealed.strip_prefix(MARK.as_bytes()).and_then(|rest| rest.split(|&byte| byte == b'\n').next());
    let nonce = id.and_then(|id| str::from_utf8(id).ok()?.parse().ok()).ok_or_else(unopenable)?;
    let key = admin.file_key(FileKeyRequest { nonce: Some(nonce) }).await?;
    Sealer::with(&key)?.open(sealed).ok_or_else(unopenable)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sealer(digit: &str) -> Sealer {
        Sealer::with(&FileKey { nonce: "id".into(), key: digit.repeat(64).into() }).unwrap()
    }

    #[test]
    fn only_the_whole_file_and_its_own_key_open() {
        let sealed = sealer("1").seal(b"a key").unwrap();
        assert_eq!(sealer("1").open(&sealed).unwrap(), b"a key");
        assert_eq!(sealer("2").open(&sealed), None);
        for at in 0..sealed.len() {
            let mut damaged = sealed.clone();
            damaged[at] ^= 1;
            assert_eq!((sealer("1").open(&damaged), sealer("1").open(&sealed[..at])), (None, None));
        }
    }
}
