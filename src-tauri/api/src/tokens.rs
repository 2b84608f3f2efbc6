//! Signing in, registering, delegating and checking a token, in the forms that AgentWrit's clients use.

use lanyard_policy::{Rules, ScopeSet};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Secret, Segment, Time};

/// The sign-in of the owner or a person.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct AdminLogin {
    /// The admin secret, or a person's.
    pub secret: Secret,
}

/// An app's sign-in.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct AppLogin {
    /// What the app signs in as.
    pub client_id: String,
    /// The secret that the app was given.
    pub client_secret: Secret,
}

/// A sign-in that succeeded.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Session {
    /// The new token.
    #[serde(flatten)]
    pub token: AccessToken,
    /// Always `Bearer`.
    pub token_type: String,
    /// Sent to apps only.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scopes: Option<ScopeSet>,
}

/// A new bearer token.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct AccessToken {
    /// A JWT, sent this once.
    pub access_token: Secret,
    /// Seconds until it expires.
    pub expires_in: i64,
}

/// What an agent signs to register.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Challenge {
    /// 64 hex digits, good for one registration attempt.
    pub nonce: String,
    /// Seconds until it expires.
    pub expires_in: i64,
}

/// An agent's request for its first token.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Registration {
    /// What it was started with.
    pub launch_token: Secret,
    /// The challenge's nonce.
    pub nonce: String,
    /// A raw Ed25519 public key, in base64.
    pub public_key: String,
    /// That key's signature over the nonce's decoded bytes, in base64.
    pub signature: String,
    /// Its orchestrator, which becomes part of its id.
    pub orch_id: Segment,
    /// Its task, which becomes part of its id.
    pub task_id: Segment,
    /// At most what the launch token allows.
    pub requested_scope: ScopeSet,
}

/// An agent that has registered.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct RegisteredAgent {
    /// Its SPIFFE id.
    pub agent_id: String,
    /// The new token.
    #[serde(flatten)]
    pub token: AccessToken,
}

/// Scopes to hand to another agent.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Delegation {
    /// The id of a live agent.
    pub delegate_to: String,
    /// At most what the caller holds.
    pub scope: ScopeSet,
    /// Seconds, by default 60, and never past the delegator's own expiry.
    pub ttl: Option<i64>,
    /// What the delegate's calls must pass, besides every rule that binds the delegator.
    #[serde(default, skip_serializing_if = "Rules::is_empty")]
    pub rules: Rules,
}

/// A token for the agent that was delegated to.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct DelegatedToken {
    /// The new token.
    #[serde(flatten)]
    pub token: AccessToken,
    /// Each delegator, from the first.
    pub delegation_chain: Vec<ChainRecord>,
}

/// One delegator, and what it held.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ChainRecord {
    /// The delegator's SPIFFE id.
    pub agent: String,
    /// What it held.
    pub scope: ScopeSet,
    /// When it delegated.
    pub delegated_at: Time,
    /// The broker's Ed25519 signature over `agent|scope,scope|delegated_at`, in hex.
    pub signature: String,
}

/// The claims of a JWT that this broker signed.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Claims {
    /// The broker's name.
    pub iss: String,
    /// `admin`, `person:NAME`, `app:ID`, or the holder's SPIFFE id.
    pub sub: String,
    /// Who it is meant for.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub aud: Vec<String>,
    /// When it expires, in seconds since the epoch.
    pub exp: i64,
    /// When it becomes valid, in seconds since the epoch.
    pub nbf: i64,
    /// When it was issued, in seconds since the epoch.
    pub iat: i64,
    /// Its own id.
    pub jti: String,
    /// What it holds.
    pub scope: ScopeSet,
    /// The agent's task.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub task_id: Option<String>,
    /// The agent's orchestrator.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub orch_id: Option<String>,
    /// Each delegator, from the first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub delegation_chain: Vec<ChainRecord>,
    /// SHA-256 of the chain's compact JSON, in hex.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub chain_hash: Option<String>,
    /// `edit` on an edit token.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub permission: Option<String>,
}

/// A token to ask about.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct TokenQuestion {
    /// The token.
    pub token: Secret,
}

/// Whether a token is live.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Validation {
    /// It is.
    pub valid: bool,
    /// Sent if it is live.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub claims: Option<Claims>,
    /// Sent if it is not. It never says why.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

/// A token, and the scopes that a service needs of it.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ScopeQuestion {
    /// The token.
    pub token: Secret,
    /// It must cover them all.
    pub scope: ScopeSet,
}

/// The answer to a question about scopes.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Authorization {
    /// The token is live, and covers them all.
    pub allowed: bool,
}
