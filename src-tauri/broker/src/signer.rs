use aws_lc_rs::error::Unspecified;
use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use jsonwebtoken::errors::{Error, ErrorKind};
use jsonwebtoken::jwk::{Jwk, JwkSet, PublicKeyUse, ThumbprintHash};
use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use lanyard_client::api::{Claims, Secret};
use lanyard_policy::Reason;

/// The broker's Ed25519 key.
pub struct Signer {
    pair: Ed25519KeyPair,
    encoding: EncodingKey,
    decoding: DecodingKey,
    header: Header,
    validation: Validation,
    jwk: Jwk,
}

impl Signer {
    pub fn from_pkcs8(der: &[u8]) -> Result<Self, Unspecified> {
        let pair = Ed25519KeyPair::from_pkcs8(der)?;
        let encoding = EncodingKey::from_ed_der(der);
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
        Ok(Self { pair, encoding, decoding, header, validation, jwk })
    }

    pub fn sign_claims(&self, claims: &Claims) -> Result<Secret, Error> {
        jsonwebtoken::encode(&self.header, claims, &self.encoding).map(Secret::from)
    }

    pub fn sign_to_hex(&self, message: &str) -> String {
        hex::encode(self.pair.sign(message.as_bytes()))
    }

    /// The claims of a JWT that this key signed, whether or not it is still good.
    pub fn signed_claims(&self, jwt: &str) -> Result<Claims, Reason> {
        match jsonwebtoken::decode(jwt, &self.decoding, &self.validation) {
            Ok(token) => Ok(token.claims),
            Err(error) => Err(match error.kind() {
                ErrorKind::InvalidSignature | ErrorKind::InvalidAlgorithm => Reason::BadSignature,
                _ => Reason::TokenMalformed,
            }),
        }
    }

    pub fn key_id(&self) -> Option<&str> {
        self.header.kid.as_deref()
    }

    pub fn jwks(&self) -> JwkSet {
        JwkSet { keys: vec![self.jwk.clone()] }
    }
}
