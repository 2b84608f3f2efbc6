//! Grants: the right to edit, given to an app or an agent with no token to hand over.

use lanyard_policy::{Gate, Rules};
use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::Name;

/// A grant to make.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct NewGrant {
    /// An app's id, for every agent that is registered under it. Or one agent's id, or its node's.
    pub to: String,
    /// The one gate that it opens.
    pub gate: Gate,
    /// By default, all. An agent may edit only with those that its own scopes let it read.
    pub tools: Option<Vec<String>>,
    /// Seconds, by default 900.
    pub ttl: Option<i64>,
    /// How many edits it allows, over all its holders and their delegates.
    pub max_uses: Option<u64>,
    /// Its name in the tree.
    pub label: Option<Name>,
    /// True is refused, since a grant adds no reads.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub read_only: bool,
    /// What each edit that uses it must pass, and every call of a delegate that is made from it.
    #[serde(default, skip_serializing_if = "Rules::is_empty")]
    pub rules: Rules,
}

/// A new grant. There is no token.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct Granted {
    /// Its node in the tree. Revoke this at the level `token` to end it.
    pub id: String,
    /// Seconds until it expires.
    pub expires_in: i64,
}
