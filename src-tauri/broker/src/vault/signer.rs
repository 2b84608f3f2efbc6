//! An Ed25519 key that signs and checks tokens.

use std::sync::Arc;

use aws_lc_rs::error::Unspecified;
use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use jsonwebtoken::errors::{Error, ErrorKind};
use jsonwebtoken::jwk::{Jwk, PublicKeyUse, ThumbprintHash};
use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use lanyard_api::{Claims, Secret};
use lanyard_policy::Reason;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

/// A key pair, stored as PKCS #8 in hex.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Secret", into = "Secret")]
pub(crate) struct Signer(Arc<Prepared>);

struct Prepared {
    pkcs8_hex: Secret,
    pair: Ed25519KeyPair,
    encoding: EncodingKey,
    decoding: DecodingKey,
    header: Header,
    validation: Validation,
    jwk: Jwk,
}

impl Signer {
    pub(crate) fn generate() -> Result<Self, Unspecified> {
        Self::try_from(Secret::from(hex::encode(Ed25519KeyPair::generate()?.to_pkcs8v1()?.as_ref())))
    }

    pub(crate) fn kid(&self) -> &str {
        self.0.header.kid.as_deref().unwrap_or_default()
    }

    pub(crate) fn jwk(&self) -> Jwk {
        self.0.jwk.clone()
    }

    pub(crate) fn sign_claims(&self, claims: &Claims) -> Result<Secret, Error> {
        jsonwebtoken::encode(&self.0.header, claims, &self.0.encoding).map(Secret::from)
    }

    pub(crate) fn sign_to_hex(&self, message: &str) -> String {
        hex::encode(self.0.pair.sign(message.as_bytes()))
    }

    /// The claims of a JWT that this key signed, whether or not it is still good.
    pub(crate) fn signed_claims(&self, jwt: &str) -> Result<Claims, Reason> {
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
