//! Apps, and the launch tokens with which their agents register.

use lanyard_policy::{Rules, ScopeSet};
use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::{Name, OpenEnum, Secret, Time};
use crate::restrictions::null_clears;

/// An app to register.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct NewApp {
    /// No other registered app of the same person may have it.
    pub name: Name,
    /// The ceiling: the most that any credential under this app may hold.
    pub scopes: ScopeSet,
    /// Seconds that an app token lasts: 60 to 86400, by default 1800.
    pub token_ttl: Option<i64>,
    /// What every call under this app must pass.
    #[serde(default, skip_serializing_if = "Rules::is_empty")]
    pub rules: Rules,
}

/// A change to an app. What is left out stays as it is.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct AppUpdate {
    /// The new ceiling.
    pub scopes: Option<ScopeSet>,
    /// Seconds that an app token lasts.
    pub token_ttl: Option<i64>,
    /// True suspends the app and all under it. False brings back what has not expired or been revoked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub paused: Option<bool>,
    /// The new rules, which bind all under the app at once. `[]` clears them.
    #[serde(default, deserialize_with = "null_clears", skip_serializing_if = "Option::is_none")]
    pub rules: Option<Rules>,
}

/// A program that starts agents, and the most that they may hold.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct App {
    /// Also the id of its node in the tree.
    pub app_id: String,
    /// The name that it was registered with.
    pub name: String,
    /// What the app signs in as.
    pub client_id: String,
    /// Its ceiling.
    pub scopes: ScopeSet,
    /// What every call under it must pass. Left out if there are none.
    #[serde(default, skip_serializing_if = "Rules::is_empty")]
    #[ts(as = "Option<Vec<lanyard_policy::Rule>>", optional)]
    pub rules: Rules,
    /// Seconds that an app token lasts.
    pub token_ttl: i64,
    /// Whether it is still registered.
    #[ts(as = "AppStatus")]
    #[schema(value_type = AppStatus)]
    pub status: OpenEnum<AppStatus>,
    /// While true, it cannot sign in and nothing under it is valid.
    #[serde(default)]
    pub paused: bool,
    /// An admin paused it, so the member whose app it is cannot resume it. Left out otherwise.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    #[ts(as = "Option<bool>", optional)]
    pub paused_by_admin: bool,
    /// Those of its rules that an admin set, which the member whose app it is must keep. Left out if there are none.
    #[serde(default, skip_serializing_if = "Rules::is_empty")]
    #[ts(as = "Option<Vec<lanyard_policy::Rule>>", optional)]
    pub admin_rules: Rules,
    /// The node of the person whom it hangs under. Left out for the owner's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub person_id: Option<String>,
    /// That person's name. It can be left out once they are removed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub person: Option<String>,
    /// When it was registered.
    pub created_at: Time,
    /// When it was last changed.
    pub updated_at: Time,
    /// Sent once it is deregistered.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub deregistered_at: Option<Time>,
    /// For a save's `if_version`. An older broker sends none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub version: Option<String>,
}

/// Whether an app is still registered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum AppStatus {
    /// Registered.
    Active,
    /// Deregistered.
    Inactive,
}

/// An app, with a new secret.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct RegisteredApp {
    /// The app.
    #[serde(flatten)]
    pub app: App,
    /// Sent this once. Only its hash is kept.
    pub client_secret: Secret,
}

/// The apps, recently deregistered ones included.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Apps {
    /// All of them, in one page.
    pub apps: Vec<App>,
    /// How many there are.
    pub total: usize,
}

/// A launch token to make.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct NewLaunchToken {
    /// The name of the agent that will register with it.
    pub agent_name: Name,
    /// The most that the agent may ask for.
    pub allowed_scope: ScopeSet,
    /// Seconds that the agent's token lasts, by default 300.
    pub max_ttl: Option<i64>,
    /// Seconds that the launch token itself lasts, by default 30.
    pub ttl: Option<i64>,
    /// By default true.
    pub single_use: Option<bool>,
    /// For an admin: the app to hang it under. Only development mode may leave it out.
    pub app_id: Option<String>,
    /// What the calls of its agents and their delegates must pass.
    #[serde(default, skip_serializing_if = "Rules::is_empty")]
    pub rules: Rules,
    /// Seconds after which the agent ends, with all below it, however often it renews its token.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ends_in: Option<i64>,
    /// Marks the agent as a run with a proxy, which lets it make run tokens.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub run: Option<super::RunMode>,
}

/// A new launch token.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct LaunchToken {
    /// The token, sent this once.
    pub launch_token: Secret,
    /// Its node in the tree.
    pub id: String,
    /// When it can no longer be used to register.
    pub expires_at: Time,
    /// What it allows.
    pub policy: LaunchPolicy,
}

/// What a launch token allows the agent that registers with it.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct LaunchPolicy {
    /// The most that the agent may ask for.
    pub allowed_scope: ScopeSet,
    /// Seconds that the agent's token lasts.
    pub max_ttl: i64,
}
