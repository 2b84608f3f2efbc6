use std::sync::LazyLock;

use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::{Algorithm, DecodingKey, TokenData, Validation};
use lanyard_api::{EventType, MAX_NAME_BYTES, Secret};
use lanyard_policy::Reason;
use lanyard_policy::storage::{Issuer, StorageRights, Terms};
use serde_json::{Map, Value};

use super::jti;
use crate::audit::{Entry, withhold_secret};
use crate::broker::Snapshot;
use crate::tokens::MAX_TOKEN_BYTES;
use crate::verify::why_ended;
use crate::{Broker, Refusal};

/// The library checks the algorithm and the signature. The policy reads the claims, by the broker's clock.
static SIGNATURE_ONLY: LazyLock<Validation> = LazyLock::new(|| {
    let mut validation = Validation::new(Algorithm::HS256);
    validation.required_spec_claims.clear();
    validation.validate_exp = false;
    validation.validate_aud = false;
    validation
});

/// Proof that a caller showed a good storage token. Only this module can make one.
pub struct StorageBearer(Terms);

pub(crate) struct Rejected {
    pub reason: Reason,
    /// What the token says, if its signature holds and its claims can be read.
    pub terms: Option<Box<Terms>>,
}

impl From<Reason> for Rejected {
    fn from(reason: Reason) -> Self {
        Self { reason, terms: None }
    }
}

impl StorageBearer {
    pub fn grant(&self) -> &StorageRights {
        &self.0.grant
    }

    pub fn jti(&self) -> Option<&str> {
        self.0.jti.as_deref()
    }
}

impl Broker {
    /// Answered from memory. A refusal is audited, with `request` for what was attempted.
    pub fn authenticate_storage(&self, token: &Secret, request: &str) -> Result<StorageBearer, Refusal> {
        self.judge_storage_token(token.expose())
            .map_err(|Rejected { reason, terms }| self.refuse(terms.as_deref(), reason, request))
            .map(StorageBearer)
    }

    /// The same judgement, with nothing audited.
    pub(crate) fn judge_storage_token(&self, token: &str) -> Result<Terms, Rejected> {
        let snapshot = self.snapshot();
        let secret = self.core.storage_secret(&snapshot.state).map_err(|refusal| refusal.reason)?;
        let key = DecodingKey::from_secret(secret).map_err(|_| Reason::Internal)?;
        let TokenData { header, claims } = decode(token, &key)?;
        let terms = Terms::read(&claims)?;
        let mut verdict = self.standing(&terms, &snapshot);
        if self.core.config.storage_strict {
            verdict =
                verdict.and(terms.check_strictly(header.typ.as_deref(), &claims, snapshot.now.seconds()));
        }
        match verdict {
            Ok(()) => Ok(terms),
            Err(reason) => Err(Rejected { reason, terms: Some(terms.into()) }),
        }
    }

    /// Whether a token that was good still is. Nothing is audited.
    pub fn storage_standing(&self, bearer: &StorageBearer) -> Result<(), Reason> {
        self.standing(&bearer.0, &self.snapshot())
    }

    /// Audits a refusal at the S3 gateway. The audit trail alone is told the reason.
    pub fn refuse_storage(&self, bearer: &StorageBearer, reason: Reason, request: &str) -> Refusal {
        self.refuse(Some(&bearer.0), reason, request)
    }

    fn refuse(&self, terms: Option<&Terms>, reason: Reason, request: &str) -> Refusal {
        let request = fit_for_the_trail(request);
        let mut entry = Entry::new(EventType::StorageRefused, format!("{request} was refused: {reason}"));
        if let Some(jti) = terms.and_then(|terms| terms.jti.as_deref()) {
            entry = match self.snapshot().state.tree.get(jti).filter(|node| node.storage().is_some()) {
                Some(node) => entry.about(node),
                None if jti::is_own(&self.core.keys, jti) => {
                    entry.with(|facts| facts.node_id = Some(jti.into()))
                }
                None => entry,
            };
            entry = entry.target(&fit_for_the_trail(jti));
        }
        self.note(Refusal::new(reason, "the S3 request was refused").audited(entry.resource(&request)))
    }

    fn standing(&self, terms: &Terms, Snapshot { state, now }: &Snapshot) -> Result<(), Reason> {
        let Some(jti) = &terms.jti else { return terms.check_time(now.seconds(), Issuer::Outside) };
        if let Some(node) = state.tree.get(jti).filter(|node| node.storage().is_some()) {
            return why_ended(node, *now)
                .map_or_else(|| terms.check_time(now.seconds(), Issuer::Lanyard), Err);
        }
        if jti::is_own(&self.core.keys, jti) {
            // A node leaves memory only after its expiry.
            return Err(Reason::TokenExpired);
        }
        if state.denied_jtis.contains(&self.core.keys.digest(jti)) {
            return Err(Reason::TokenRevoked);
        }
        terms.check_time(now.seconds(), Issuer::Outside)
    }
}

fn decode(token: &str, key: &DecodingKey) -> Result<TokenData<Map<String, Value>>, Reason> {
    match token.len() {
        0 => Err(Reason::TokenMissing),
        1..=MAX_TOKEN_BYTES => {
            jsonwebtoken::decode(token, key, &SIGNATURE_ONLY).map_err(|error| match error.kind() {
                ErrorKind::InvalidSignature | ErrorKind::InvalidAlgorithm => Reason::BadSignature,
                _ => Reason::TokenMalformed,
            })
        }
        _ => Err(Reason::TokenMalformed),
    }
}

/// A caller's text as one short line, with each part that looks like a secret withheld.
fn fit_for_the_trail(text: &str) -> String {
    let parts: Vec<_> = text.split('/').map(withhold_secret).collect();
    let visible = |c: char| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c };
    parts.join("/").chars().take(MAX_NAME_BYTES).map(visible).collect()
}
