//! An identity provider's public keys. The key fixes the algorithm: a token's header has no say.

use std::sync::{Arc, Weak};
use std::time::Duration;

use arc_swap::ArcSwapOption;
use jsonwebtoken::jwk::{AlgorithmParameters, EllipticCurve, Jwk, PublicKeyUse};
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use lanyard_api::{IssuerDefinition, Time};
use lanyard_net::{client_for, parse_url, read_at_most, root_cause};
use lanyard_policy::Reason;
use parking_lot::Mutex;
use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::model::Refusal;

/// How long a key that the provider has withdrawn can still be believed.
const MAX_AGE_SECONDS: i64 = 300;
/// Strangers can ask for a fetch, with any token that no key fits.
const FETCH_BURST: i64 = 3;
const SECONDS_A_FETCH: i64 = 10;
const FETCH_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_JWKS_BYTES: usize = 1024 * 1024;
const MAX_KEYS: usize = 100;
/// An uncompressed point on P-256, and the DER of a 2048-bit RSA key.
const P256_BYTES: usize = 65;
const MIN_RSA_BYTES: usize = 268;

/// The fetched keys of each saved definition. Saving a provider again therefore forgets its keys.
#[derive(Default)]
pub(crate) struct IssuerKeys(Mutex<Vec<(Weak<IssuerDefinition>, Arc<Jwks>)>>);

pub(crate) struct PublicKey {
    key: DecodingKey,
    algorithm: Algorithm,
    id: Option<String>,
}

#[derive(Default)]
struct Jwks {
    fetched: ArcSwapOption<Fetched>,
    /// Held during a fetch, so callers share one. The second at which the whole burst is available again.
    burst_refills_at: tokio::sync::Mutex<i64>,
}

struct Fetched {
    keys: Vec<PublicKey>,
    at: Time,
}

impl IssuerKeys {
    /// Whether a key of `issuer` signed `jwt`. With `refresh`, a JWKS that has no such key is fetched again.
    pub(crate) async fn signed(
        &self,
        issuer: &Arc<IssuerDefinition>,
        jwt: &str,
        refresh: bool,
        now: Time,
    ) -> Result<bool, Reason> {
        match (&issuer.public_key_pem, &issuer.jwks_url) {
            (Some(pem), _) => PublicKey::from_pem(pem).map_or(Ok(false), |key| signed_by_any([&key], jwt)),
            (_, Some(url)) => {
                let jwks = self.jwks_of(issuer);
                match jwks.signed(jwt, now) {
                    Ok(false) | Err(_) if refresh => jwks.refresh(url, jwt, now).await,
                    outcome => outcome,
                }
            }
            _ => Ok(false),
        }
    }

    fn jwks_of(&self, issuer: &Arc<IssuerDefinition>) -> Arc<Jwks> {
        let mut cache = self.0.lock();
        if let Some((_, jwks)) = cache.iter().find(|(cached, _)| cached.as_ptr() == Arc::as_ptr(issuer)) {
            return jwks.clone();
        }
        cache.retain(|(cached, _)| cached.strong_count() > 0);
        let jwks = Arc::<Jwks>::default();
        cache.push((Arc::downgrade(issuer), jwks.clone()));
        jwks
    }
}

impl PublicKey {
    pub(crate) fn from_pem(pem: &str) -> Result<Self, Refusal> {
        if pem.contains("PRIVATE KEY") {
            return Err(Refusal::invalid("public_key_pem is a private key, and was not stored")
                .hint("Give its public half: openssl pkey -in key.pem -pubout"));
        }
        let pem = pem.as_bytes();
        let bytes = |key: &DecodingKey| key.try_get_as_bytes().map_or(0, <[u8]>::len);
        let rsa = DecodingKey::from_rsa_pem(pem).ok().filter(|key| bytes(key) >= MIN_RSA_BYTES);
        let p256 = DecodingKey::from_ec_pem(pem).ok().filter(|key| bytes(key) == P256_BYTES);
        let ed25519 = DecodingKey::from_ed_pem(pem).ok().filter(|key| bytes(key) == 32);
        [(rsa, Algorithm::RS256), (p256, Algorithm::ES256), (ed25519, Algorithm::EdDSA)]
            .into_iter()
            .find_map(|(key, algorithm)| Some(Self { key: key?, algorithm, id: None }))
            .ok_or_else(|| {
                Refusal::invalid(
                    "public_key_pem is not an RSA (2048 bits or more), P-256 or Ed25519 public key",
                )
                .hint("Give the whole text, from -----BEGIN PUBLIC KEY----- on")
            })
    }

    /// The usable keys of the JWKS at `url`, or why it gave none.
    pub(crate) async fn fetch_all(url: &str) -> Result<Vec<Self>, String> {
        #[derive(Deserialize)]
        struct Document {
            /// Read one by one, so that a key of an unknown type does not spoil the rest.
            keys: Vec<serde_json::Value>,
        }

        let failed = |error: reqwest::Error| root_cause(&error.without_url());
        let url = parse_url(url).ok_or("it is not a URL")?;
        let client = client_for(&url).timeout(FETCH_TIMEOUT).build().map_err(failed)?;
        let response = client.get(url).send().await.map_err(failed)?;
        if !response.status().is_success() {
            return Err(format!("it answered {}", response.status()));
        }
        let body = read_at_most(response, MAX_JWKS_BYTES).await.map_err(failed)?.ok_or("it is over 1 MiB")?;
        let json = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&body);
        let Document { keys } = serde_json::from_slice(json).map_err(|_| "it is not a JSON Web Key Set")?;
        let usable = keys.into_iter().filter_map(|key| Self::from_jwk(serde_json::from_value(key).ok()?));
        Ok(usable.take(MAX_KEYS).collect())
    }

    pub(crate) fn signed(&self, jwt: &str) -> bool {
        jsonwebtoken::decode::<IgnoredAny>(jwt, &self.key, &signature_only(self.algorithm)).is_ok()
    }

    fn from_jwk(jwk: Jwk) -> Option<Self> {
        use Algorithm::*;
        // The first is for a key that names none.
        let fitting: &[Algorithm] = match &jwk.algorithm {
            AlgorithmParameters::RSA(_) => &[RS256, RS384, RS512, PS256, PS384, PS512],
            AlgorithmParameters::EllipticCurve(key) if key.curve == EllipticCurve::P256 => &[ES256],
            AlgorithmParameters::EllipticCurve(key) if key.curve == EllipticCurve::P384 => &[ES384],
            AlgorithmParameters::OctetKeyPair(key) if key.curve == EllipticCurve::Ed25519 => &[EdDSA],
            _ => &[],
        };
        let algorithm = match (fitting, jwk.common.key_algorithm) {
            // A curve has one algorithm, which providers spell in several ways.
            ([only], _) | ([only, ..], None) => *only,
            (_, named) => named?.to_string().parse().ok().filter(|named| fitting.contains(named))?,
        };
        let is_for_signatures = matches!(jwk.common.public_key_use, None | Some(PublicKeyUse::Signature));
        let key = DecodingKey::from_jwk(&jwk).ok().filter(|_| is_for_signatures)?;
        Some(Self { key, algorithm, id: jwk.common.key_id })
    }
}

impl Jwks {
    /// Goes by the keys in hand, if they are fresh.
    pub(crate) fn signed(&self, jwt: &str, now: Time) -> Result<bool, Reason> {
        let (Ok(header), Some(fetched)) = (jsonwebtoken::decode_header(jwt), self.fetched.load_full()) else {
            return Ok(false);
        };
        let is_fresh = (-MAX_AGE_SECONDS..MAX_AGE_SECONDS).contains(&fetched.at.seconds_until(now));
        let is_named = |key: &&PublicKey| header.kid.is_none() || key.id.is_none() || key.id == header.kid;
        signed_by_any(fetched.keys.iter().filter(|_| is_fresh).filter(is_named), jwt)
    }

    /// Fetches the keys, if that was not done too often lately, and goes by them.
    pub(crate) async fn refresh(&self, url: &str, jwt: &str, now: Time) -> Result<bool, Reason> {
        let mut burst_refills_at = self.burst_refills_at.lock().await;
        let with_keys_in_hand = self.signed(jwt, now);
        if with_keys_in_hand == Ok(true) {
            return Ok(true);
        }
        let burst = FETCH_BURST * SECONDS_A_FETCH;
        // Clamped from above too, or a clock that was set back would stop all fetching.
        *burst_refills_at = (*burst_refills_at).clamp(now.seconds(), now.seconds() + burst);
        if *burst_refills_at + SECONDS_A_FETCH > now.seconds() + burst {
            return with_keys_in_hand;
        }
        *burst_refills_at += SECONDS_A_FETCH;
        let keys = PublicKey::fetch_all(url).await.map_err(|cause| {
            tracing::warn!("an issuer's keys could not be fetched from its jwks_url: {cause}");
            Reason::IssuerUnreachable
        })?;
        self.fetched.store(Some(Arc::new(Fetched { keys, at: now })));
        self.signed(jwt, now)
    }
}

/// Has the library check the algorithm and the signature alone. The policy judges the claims, by the broker's clock.
pub(super) fn signature_only(algorithm: Algorithm) -> Validation {
    let mut validation = Validation::new(algorithm);
    validation.required_spec_claims.clear();
    validation.validate_exp = false;
    validation.validate_aud = false;
    validation
}

/// Tells a token that names another algorithm of the same family from a forged one, since that is a fault in the setup.
fn signed_by_any<'a>(
    keys: impl IntoIterator<Item = &'a PublicKey> + Clone,
    jwt: &str,
) -> Result<bool, Reason> {
    if keys.clone().into_iter().any(|key| key.signed(jwt)) {
        return Ok(true);
    }
    let Ok(header) = jsonwebtoken::decode_header(jwt) else { return Ok(false) };
    let is_related = |key: &PublicKey| key.algorithm.family() == header.alg.family();
    let is_misnamed =
        keys.clone().into_iter().any(is_related) && keys.into_iter().all(|key| key.algorithm != header.alg);
    if is_misnamed { Err(Reason::WrongAlgorithm) } else { Ok(false) }
}
