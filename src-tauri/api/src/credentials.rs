use lanyard_policy::{Gate, Scope, ScopeSet};
use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::{IntoParams, ToSchema};

use super::{StorageReach, Time};

/// One node of the tree. It holds no secret.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct Credential {
    pub id: String,
    pub kind: CredentialKind,
    /// Null at the top of a chain: an app, an approval, or a token that an admin made under no app.
    pub parent_id: Option<String>,
    /// The app at the top of its chain. An app names itself.
    pub app_id: Option<String>,
    pub name: String,
    pub scope: ScopeSet,
    /// Its scopes that are a strict part of one of its parent's.
    pub narrowed: Vec<Scope>,
    /// Its parent's scopes of which it keeps nothing.
    pub dropped: Vec<Scope>,
    pub state: CredentialState,
    pub created_at: Time,
    /// When its current token was issued: later than `created_at` once it is renewed.
    pub issued_at: Time,
    /// Null for an app.
    pub expires_at: Option<Time>,
    pub ended_at: Option<Time>,
    pub jti: Option<String>,
    /// Who holds it, as a SPIFFE id: set for agents, delegates, edit tokens, approvals and agents' storage tokens.
    pub agent_id: Option<String>,
    pub task_id: Option<String>,
    pub orch_id: Option<String>,
    pub renewals: u64,
    /// Set for launch tokens.
    pub single_use: Option<bool>,
    /// Set for edit tokens and approvals.
    pub gate: Option<Gate>,
    /// For an approval, the node that it was granted to.
    pub granted_to: Option<String>,
    /// Sent for storage tokens only.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub storage: Option<StorageReach>,
    /// Allowed mutating calls, its delegates' included.
    pub uses: u64,
    pub max_uses: Option<u64>,
    pub last_used_at: Option<Time>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum CredentialKind {
    AdminToken,
    App,
    AppToken,
    LaunchToken,
    Agent,
    Delegate,
    EditToken,
    /// A person's yes to one agent's request. It has no token, and ends with that agent.
    Approval,
    StorageToken,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum CredentialState {
    Live,
    Expired,
    /// A single-use launch token that an agent registered with.
    Spent,
    Released,
    /// Revoked, or ended with something above it.
    Revoked,
    Deregistered,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct CredentialFilter {
    #[param(inline)]
    pub kind: Option<CredentialKind>,
    #[param(inline)]
    pub state: Option<CredentialState>,
    /// True: only what has yet to reach its expiry, ended early or not, and all above it. False: only the rest.
    pub current: Option<bool>,
    pub app_id: Option<String>,
    pub parent_id: Option<String>,
    pub agent_id: Option<String>,
    pub task_id: Option<String>,
    /// By default `asc`, in which a parent comes before its children.
    #[param(inline)]
    pub order: Option<Order>,
    /// By default 100, at most 1000.
    pub limit: Option<u32>,
    /// The `next` of the page before.
    pub after: Option<i64>,
}

/// Oldest first, or newest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Order {
    Asc,
    Desc,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct CredentialPage {
    pub credentials: Vec<Credential>,
    /// How many match the filter, over all pages.
    pub total: u64,
    /// Null on the last page.
    pub next: Option<i64>,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct Lineage {
    #[serde(flatten)]
    pub credential: Credential,
    /// From the top of its chain down to its parent.
    pub ancestry: Vec<Credential>,
}
