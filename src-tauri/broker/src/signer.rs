//! The broker's Ed25519 keys: one that signs, and earlier ones whose tokens have yet to expire.

use std::sync::Arc;

use aws_lc_rs::error::Unspecified;
use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use jsonwebtoken::errors::{Error, ErrorKind};
use jsonwebtoken::jwk::{Jwk, PublicKeyUse, ThumbprintHash};
use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use lanyard_api::{Claims, Secret, Time};
use lanyard_policy::Reason;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::Refusal;
use crate::records::{Record, Records, Shelf};
use crate::state::State;

/// Kept under its `kid`.
#[derive(Clone, Serialize, Deserialize)]
pub struct SigningKey {
    pub pkcs8: Signer,
    /// None for the one that signs.
    pub trusted_until: Option<Time>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Secret", into = "Secret")]
pub struct Signer(Arc<Prepared>);

struct Prepared {
    pkcs8_hex: Secret,
    pair: Ed25519KeyPair,
    encoding: EncodingKey,
    decoding: DecodingKey,
    header: Header,
    validation: Validation,
    jwk: Jwk,
}

impl Record for SigningKey {
    const KIND: &str = "signing key";

    fn shelf(records: &mut Records) -> &mut Shelf<Self> {
        &mut records.signing_keys
    }
}

impl State {
    pub fn signer(&self) -> Result<&Signer, Refusal> {
        let current = self.records.signing_keys.values().find(|key| key.trusted_until.is_none());
        current.map(|key| &key.pkcs8).ok_or_else(|| Refusal::internal("there is no signing key"))
    }

    pub fn trusted_signer(&self, kid: &str, now: Time) -> Option<&Signer> {
        let key = self.records.signing_keys.get(kid)?;
        key.trusted_until.is_none_or(|until| now < until).then_some(&key.pkcs8)
    }
}

impl Signer {
    pub fn generate() -> Result<Self, Unspecified> {
        Self::try_from(Secret::from(hex::encode(Ed25519KeyPair::generate()?.to_pkcs8v1()?.as_ref())))
    }

    pub fn kid(&self) -> &str {
        self.0.header.kid.as_deref().unwrap_or_default()
    }

    pub fn jwk(&self) -> Jwk {
        self.0.jwk.clone()
    }

    pub fn sign_claims(&self, claims: &Claims) -> Result<Secret, Error> {
        jsonwebtoken::encode(&self.0.header, claims, &self.0.encoding).map(Secret::from)
    }

    pub fn sign_to_hex(&self, message: &str) -> String {
        hex::encode(self.0.pair.sign(message.as_bytes()))
    }

    /// The claims of a JWT that this key signed, whether or not it is still good.
    pub fn signed_claims(&self, jwt: &str) -> Result<Claims, Reason> {
        match jsonwebtoken::decode(jwt, &self.0.decoding, &self.0.validation) {
            Ok(token) => Ok(token.claims),
            Err(error) => Err(match error.kind() {
                ErrorKind::InvalidSignature | ErrorKind::InvalidAlgorithm => Reason::BadSignature,
                _ => Reason::TokenMalformed,
            }),
        }
    }
}

impl TryFrom<Secret> for Signer {
    type Error = Unspecified;

    fn try_from(pkcs8_hex: Secret) -> Result<Self, Unspecified> {
        let der = Zeroizing::new(hex::decode(pkcs8_hex.expose()).map_err(|_| Unspecified)?);
        let pair = Ed25519KeyPair::from_pkcs8(&der)?;
        let encoding = EncodingKey::from_ed_der(&der);
        let decoding = DecodingKey::from_ed_der(pair.public_key().as_ref());

        let mut jwk = Jwk::from_encoding_key(&encoding, Algorithm::EdDSA).map_err(|_| Unspecified)?;
        jwk.common.key_id = Some(jwk.thumbprint(ThumbprintHash::SHA256).map_err(|_| Unspecified)?);
        jwk.common.public_key_use = Some(PublicKeyUse::Signature);
        let mut header = Header::new(Algorithm::EdDSA);
        header.kid.clone_from(&jwk.common.key_id);

        // The library would read the system clock. The tree decides what is still good, by the broker's.
        let mut validation = Validation::new(Algorithm::EdDSA);
        validation.validate_exp = false;
        validation.validate_aud = false;
        Ok(Self(Arc::new(Prepared { pkcs8_hex, pair, encoding, decoding, header, validation, jwk })))
    }
}

impl From<Signer> for Secret {
    fn from(signer: Signer) -> Self {
        signer.0.pkcs8_hex.clone()
    }
}
