use lanyard_policy::Gate;
use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::Time;

/// A mutating call that waits for a person's answer.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct WaitingRequest {
    pub id: String,
    pub gate: Gate,
    pub tool: String,
    /// The asker's node in the tree.
    pub node_id: String,
    pub agent_name: String,
    pub agent_id: String,
    pub task_id: String,
    /// The agent's own text, with secrets blanked and no token. On an HTTP gate: `query` and `body`.
    #[ts(type = "unknown")]
    #[schema(value_type = Object)]
    pub arguments: serde_json::Value,
    /// The arguments passed 64 KiB, and `arguments` is a string holding their start.
    pub truncated: bool,
    pub asked_at: Time,
    pub expires_at: Time,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct WaitingRequests {
    /// Oldest first.
    pub requests: Vec<WaitingRequest>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS, ToSchema)]
#[ts(optional_fields)]
pub struct Answer {
    pub decision: Decision,
    /// Allow this agent this tool for so long. Left out, only this call is allowed.
    pub for_seconds: Option<i64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Decision {
    Allow,
    Deny,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct Answered {
    pub decision: Decision,
    /// The approval's node in the tree, if it was allowed.
    pub node_id: Option<String>,
}
