use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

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

#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct Revocation {
    pub level: Level,
    /// Left out for the level `all`.
    #[serde(default)]
    pub target: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct Revoked {
    pub revoked: bool,
    pub level: Level,
    pub target: String,
    /// How many live credentials ended.
    pub count: usize,
}

/// The live credentials that a change would end.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct Preview {
    pub count: usize,
    pub ids: Vec<String>,
}
