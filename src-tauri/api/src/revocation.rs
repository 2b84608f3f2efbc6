//! Ending credentials, and previewing what would end.

use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

/// What a revocation's `target` names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Level {
    /// A jti or any node's id: that node and all below it.
    Token,
    /// An agent id: its own token, all delegated to it, and all below them.
    Agent,
    /// A task id: all under that task, and no later registration under it.
    Task,
    /// An agent id: all that it delegated, but not its own token.
    Chain,
    /// An app id: all under that app. The app stays registered.
    App,
    /// Every live credential but admin tokens. Apps stay registered.
    All,
}

/// What to revoke.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct Revocation {
    /// What `target` names.
    pub level: Level,
    /// Left out for the level `all`.
    #[serde(default)]
    pub target: String,
}

/// A revocation that was made.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct Revoked {
    /// Always true.
    pub revoked: bool,
    /// What `target` names.
    pub level: Level,
    /// As it was given.
    pub target: String,
    /// How many live credentials ended.
    pub count: usize,
}

/// The live credentials that a change would end.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct Preview {
    /// How many.
    pub count: usize,
    /// Their nodes in the tree.
    pub ids: Vec<String>,
    /// Sentences for people about what else ends, or outlives it. Left out if there are none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[ts(as = "Option<Vec<String>>", optional)]
    pub notes: Vec<String>,
}
