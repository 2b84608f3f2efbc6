use lanyard_policy::ScopeSet;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Secret, Segment, Time};

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct AdminLogin {
    pub secret: Secret,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct AppLogin {
    pub client_id: String,
    pub client_secret: Secret,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Session {
    #[serde(flatten)]
    pub token: AccessToken,
    /// Always `Bearer`.
    pub token_type: String,
    /// Sent to apps only.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scopes: Option<ScopeSet>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct AccessToken {
    pub access_token: Secret,
    pub expires_in: i64,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Challenge {
    /// 64 hex digits, good for one registration attempt.
    pub nonce: String,
    pub expires_in: i64,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Registration {
    pub launch_token: Secret,
    pub nonce: String,
    /// A raw Ed25519 public key, in base64.
    pub public_key: String,
    /// That key's signature over the nonce's decoded bytes, in base64.
    pub signature: String,
    pub orch_id: Segment,
    pub task_id: Segment,
    pub requested_scope: ScopeSet,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct RegisteredAgent {
    pub agent_id: String,
    #[serde(flatten)]
    pub token: AccessToken,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Delegation {
    /// The id of a live agent.
    pub delegate_to: String,
    pub scope: ScopeSet,
    /// Seconds, by default 60, and never past the delegator's own expiry.
    pub ttl: Option<i64>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct DelegatedToken {
    #[serde(flatten)]
    pub token: AccessToken,
    pub delegation_chain: Vec<ChainRecord>,
}

/// One delegator, and what it held.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ChainRecord {
    pub agent: String,
    pub scope: ScopeSet,
    pub delegated_at: Time,
    /// The broker's Ed25519 signature over `agent|scope,scope|delegated_at`, in hex.
    pub signature: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Claims {
    pub iss: String,
    pub sub: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub aud: Vec<String>,
    pub exp: i64,
    pub nbf: i64,
    pub iat: i64,
    pub jti: String,
    pub scope: ScopeSet,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub task_id: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub orch_id: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub delegation_chain: Vec<ChainRecord>,
    /// SHA-256 of the chain's compact JSON, in hex.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub chain_hash: Option<String>,
    /// `edit` on an edit token.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub permission: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct TokenQuestion {
    pub token: Secret,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Validation {
    pub valid: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub claims: Option<Claims>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ScopeQuestion {
    pub token: Secret,
    pub scope: ScopeSet,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Authorization {
    pub allowed: bool,
}
