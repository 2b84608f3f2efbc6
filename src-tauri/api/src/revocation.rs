//! Ending credentials, and previewing what would end.

use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::{CredentialKind, OpenEnum};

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
    /// Every live credential but sign-ins, or for a member all of their own. Apps and people stay.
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
    /// The same nodes, counted by app and kind. Left out if there are none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[ts(as = "Option<Vec<PreviewGroup>>", optional)]
    pub groups: Vec<PreviewGroup>,
    /// The secrets whose real values those nodes were given, and keep. Left out if there are none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[ts(as = "Option<Vec<String>>", optional)]
    pub held_keys: Vec<String>,
}

impl Preview {
    /// For a change that ends nothing.
    pub const NOTHING: Self =
        Self { count: 0, ids: Vec::new(), notes: Vec::new(), groups: Vec::new(), held_keys: Vec::new() };
}

/// The credentials of one app and kind that a change would end.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct PreviewGroup {
    /// The name of the app at the top of their chains. Null for what an admin made under no app.
    pub app: Option<String>,
    /// What sort of node they are.
    #[ts(as = "CredentialKind")]
    #[schema(value_type = CredentialKind)]
    pub kind: OpenEnum<CredentialKind>,
    /// For delegates that another app's agents hold, that app's name.
    pub held_in: Option<String>,
    /// How many.
    pub count: usize,
}
