use lanyard_policy::ScopeSet;
use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::{Name, Secret, Time};

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct NewApp {
    pub name: Name,
    /// The ceiling: the most that any credential under this app may hold.
    pub scopes: ScopeSet,
    /// Seconds that an app token lasts: 60 to 86400, by default 1800.
    pub token_ttl: Option<i64>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct AppUpdate {
    pub scopes: Option<ScopeSet>,
    pub token_ttl: Option<i64>,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct App {
    pub app_id: String,
    pub name: String,
    pub client_id: String,
    pub scopes: ScopeSet,
    pub token_ttl: i64,
    pub status: AppStatus,
    pub created_at: Time,
    pub updated_at: Time,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub deregistered_at: Option<Time>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum AppStatus {
    Active,
    Inactive,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct RegisteredApp {
    #[serde(flatten)]
    pub app: App,
    /// Sent this once. Only its hash is kept.
    pub client_secret: Secret,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Apps {
    pub apps: Vec<App>,
    pub total: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct NewLaunchToken {
    pub agent_name: Name,
    pub allowed_scope: ScopeSet,
    /// Seconds that the agent's token lasts, by default 300.
    pub max_ttl: Option<i64>,
    /// Seconds that the launch token itself lasts, by default 30.
    pub ttl: Option<i64>,
    /// By default true.
    pub single_use: Option<bool>,
    /// For an admin: the app to hang it under. Only development mode may leave it out.
    pub app_id: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct LaunchToken {
    pub launch_token: Secret,
    /// Its node in the tree.
    pub id: String,
    pub expires_at: Time,
    pub policy: LaunchPolicy,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct LaunchPolicy {
    pub allowed_scope: ScopeSet,
    pub max_ttl: i64,
}
