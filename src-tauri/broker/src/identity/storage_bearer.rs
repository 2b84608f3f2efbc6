//! Verifies storage tokens for the S3 gateway.

use std::sync::LazyLock;

use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::{Algorithm, DecodingKey, TokenData, Validation};
use lanyard_api::{EventType, MAX_NAME_BYTES, Secret};
use lanyard_policy::Reason;
use lanyard_policy::storage::{StorageClaims, StorageRights, TokenOrigin};
use serde_json::{Map, Value};

use super::issuer_keys::signature_only;
use super::storage_jti::is_own_storage_jti;
use crate::commit::Store;
use crate::model::{AuditEntry, MAX_TOKEN_BYTES, Refusal, Snapshot, withhold_secret};

static SIGNATURE_ONLY: LazyLock<Validation> = LazyLock::new(|| signature_only(Algorithm::HS256));

/// Proof that a caller presented a good storage token. Only this module can make one.
pub struct StorageBearer(StorageClaims);

pub(crate) struct StorageRejection {
    pub reason: Reason,
    /// What the token says, if its signature holds and its claims can be read.
    pub claims: Option<Box<StorageClaims>>,
}

impl From<Reason> for StorageRejection {
    fn from(reason: Reason) -> Self {
        Self { reason, claims: None }
    }
}

impl StorageBearer {
    /// Whose buckets the token opens, and how far.
    pub fn rights(&self) -> &StorageRights {
        &self.0.rights
    }

    /// The token's id. An outside owner token may have none.
    pub fn jti(&self) -> Option<&str> {
        self.0.jti.as_deref()
    }

    /// All that the token says.
    pub fn claims(&self) -> &StorageClaims {
        &self.0
    }
}

/// What the S3 gateway asks about the tokens that it is shown.
#[derive(Clone)]
pub struct StorageVerifier {
    pub(crate) store: Store,
}

impl StorageVerifier {
    /// Answered from memory. A refusal is audited, with `request` for what was attempted.
    pub fn authenticate_storage(&self, token: &Secret, request: &str) -> Result<StorageBearer, Refusal> {
        self.judge_storage_token(token.expose())
            .map_err(|StorageRejection { reason, claims }| self.refuse(claims.as_deref(), reason, request))
            .map(StorageBearer)
    }

    /// The same judgement, with nothing audited.
    pub(crate) fn judge_storage_token(&self, token: &str) -> Result<StorageClaims, StorageRejection> {
        let snapshot = self.store.snapshot();
        let secret = snapshot.state.storage_secret(self.store.config()).map_err(|refusal| refusal.reason)?;
        let key = DecodingKey::from_secret(secret).map_err(|_| Reason::Internal)?;
        let TokenData { header, claims: json } = decode(token, &key)?;
        let claims = StorageClaims::read(&json)?;
        let mut verdict = self.check_live(&claims, &snapshot);
        if self.store.config().storage_strict {
            verdict =
                verdict.and(claims.check_strictly(header.typ.as_deref(), &json, snapshot.now.seconds()));
        }
        match verdict {
            Ok(()) => Ok(claims),
            Err(reason) => Err(StorageRejection { reason, claims: Some(claims.into()) }),
        }
    }

    /// Whether a token that was good still is. Nothing is audited.
    pub fn storage_standing(&self, bearer: &StorageBearer) -> Result<(), Reason> {
        self.check_live(&bearer.0, &self.store.snapshot())
    }

    /// Resolves once the token is revoked or expires, so that a transfer can be cut off.
    pub async fn ended(&self, bearer: &StorageBearer) -> Reason {
        self.store.first_failure(|at| self.check_live(&bearer.0, at)).await
    }

    /// Audits a refusal at the S3 gateway. The audit trail alone is told the reason.
    pub fn refuse_storage(&self, bearer: &StorageBearer, reason: Reason, request: &str) -> Refusal {
        self.refuse(Some(&bearer.0), reason, request)
    }

    fn refuse(&self, claims: Option<&StorageClaims>, reason: Reason, request: &str) -> Refusal {
        let request = sanitize_for_audit(request);
        let mut entry =
            AuditEntry::new(EventType::StorageRefused, format!("{request} was refused: {reason}"));
        if let Some(jti) = claims.and_then(|claims| claims.jti.as_deref()) {
            entry = match self.store.snapshot().state.tree.get(jti).filter(|node| node.storage().is_some()) {
                Some(node) => entry.about(node),
                None if is_own_storage_jti(self.store.keys(), jti) => {
                    entry.with(|facts| facts.node_id = Some(jti.into()))
                }
                None => entry,
            };
            entry = entry.target(&sanitize_for_audit(jti));
        }
        self.store.audit_refusal(
            Refusal::new(reason, "the S3 request was refused").audited(entry.resource(&request)),
        )
    }

    fn check_live(
        &self,
        claims: &StorageClaims,
        Snapshot { state, now, .. }: &Snapshot,
    ) -> Result<(), Reason> {
        if let Some(jti) = &claims.jti {
            if let Some(node) = state.tree.get(jti).filter(|node| node.storage().is_some()) {
                return state
                    .tree
                    .why_invalid(node, *now)
                    .map_or_else(|| claims.check_time(now.seconds(), TokenOrigin::Lanyard), Err);
            }
            if is_own_storage_jti(self.store.keys(), jti) {
                // A node leaves memory only after its expiry.
                return Err(Reason::TokenExpired);
            }
            if state.denied_jtis.contains(&self.store.keys().digest(jti.trim())) {
                return Err(Reason::TokenRevoked);
            }
        }
        // An owner token need have no `iat`. To refuse those would shut their issuer out for good.
        if claims.issued.zip(state.all_revoked_at).is_some_and(|(issued, at)| issued <= at.seconds()) {
            return Err(Reason::TokenRevoked);
        }
        claims.check_time(now.seconds(), TokenOrigin::Outside)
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
fn sanitize_for_audit(text: &str) -> String {
    let parts: Vec<_> = text.split('/').map(withhold_secret).collect();
    let visible = |c: char| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c };
    parts.join("/").chars().take(MAX_NAME_BYTES).map(visible).collect()
}
