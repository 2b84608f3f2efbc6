//! Remembers which JWTs a key of ours has signed. It remembers no verdict: whether the key is still trusted,
//! and whether the token is still live, are looked up on every call.

use std::sync::Arc;

use aws_lc_rs::digest::{SHA256, digest};
use lanyard_policy::Reason;
use quick_cache::Weighter;
use quick_cache::sync::Cache;

use crate::model::{ClaimsJson, Snapshot};
use crate::vault::Signer;

/// Counted in bytes of claims.
const CAPACITY: u64 = 4 * 1024 * 1024;
const USUAL_CLAIMS_BYTES: u64 = 300;

pub(crate) struct SignatureCache(Cache<[u8; 32], Signed, ByLength>);

#[derive(Clone)]
struct Signed {
    claims: Arc<ClaimsJson>,
    by: Signer,
}

#[derive(Clone)]
struct ByLength;

impl Default for SignatureCache {
    fn default() -> Self {
        Self(Cache::with_weighter((CAPACITY / USUAL_CLAIMS_BYTES) as usize, CAPACITY, ByLength))
    }
}

impl SignatureCache {
    /// The claims of a JWT that a trusted key signed, whether or not it is still good.
    pub(crate) fn claims(&self, jwt: &str, at: &Snapshot) -> Result<Arc<ClaimsJson>, Reason> {
        let trusted = |kid: &str| at.state.trusted_signer(kid, at.now).ok_or(Reason::BadSignature);
        let mut key = [0; 32];
        key.copy_from_slice(digest(&SHA256, jwt.as_bytes()).as_ref());
        if let Some(signed) = self.0.get(&key) {
            return trusted(signed.by.kid()).map(|_| signed.claims);
        }
        let kid =
            jsonwebtoken::decode_header(jwt).map_err(|_| Reason::TokenMalformed)?.kid.unwrap_or_default();
        let signer = trusted(&kid)?;
        let claims = Arc::new(ClaimsJson::of(signer.signed_claims(jwt)?).map_err(|_| Reason::Internal)?);
        self.0.insert(key, Signed { claims: claims.clone(), by: signer.clone() });
        Ok(claims)
    }
}

impl Weighter<[u8; 32], Signed> for ByLength {
    fn weight(&self, _: &[u8; 32], signed: &Signed) -> u64 {
        signed.claims.json.get().len() as u64
    }
}
