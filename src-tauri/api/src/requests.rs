//! Calls that wait for a person, and the person's answers.

use std::collections::BTreeMap;

use lanyard_policy::{Gate, Rules, SimilarCalls};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use ts_rs::TS;
use utoipa::ToSchema;

use super::{OpenEnum, RecordedCall, Time};

/// An edit that waits for a person's answer.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct WaitingRequest {
    /// What an answer names it by.
    pub id: String,
    /// The gate that holds the call.
    pub gate: Gate,
    /// The tool that is called, with secrets blanked.
    pub tool: String,
    /// The asker's node in the tree.
    pub node_id: String,
    /// The asker's name in the tree.
    pub agent_name: String,
    /// The asker's SPIFFE id.
    pub agent_id: String,
    /// The asker's task.
    pub task_id: String,
    /// The name of the person whom the asker hangs under. Left out for the owner's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub person: Option<String>,
    /// The agent's own text, with secrets blanked and no token. On an HTTP gate: `query` and `body`.
    /// Numbers are as the agent wrote them, and can be too large for a double.
    #[ts(type = "unknown")]
    #[schema(value_type = Object)]
    pub arguments: Box<RawValue>,
    /// Every header that will be sent. One that carries the gate's own key has a placeholder for a value.
    #[serde(default)]
    pub headers: BTreeMap<String, String>,
    /// JSON pointers to the values of which only the start is shown, such as `/arguments/content`.
    #[serde(default)]
    pub cut: Vec<String>,
    /// Some value was cut. All of it would be sent.
    pub truncated: bool,
    /// When the call arrived.
    pub asked_at: Time,
    /// When it lapses, unless it is answered. One that cannot be kept lapses with the switch too.
    pub expires_at: Time,
    /// Its call has given up. Allowing it sends nothing, and lets the agent make that exact call once.
    #[serde(default)]
    pub kept: bool,
    /// What "calls like this" could mean, such as those in its folder. Left out if the call names no such place.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub similar: Option<SimilarCalls>,
}

/// A request that was answered, or lapsed.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct EndedRequest {
    /// The id that it had while it waited.
    pub id: String,
    /// The gate that held the call.
    pub gate: Gate,
    /// The tool that was called, with secrets blanked.
    pub tool: String,
    /// The asker's node in the tree.
    pub node_id: String,
    /// The name that the asker had.
    pub agent_name: String,
    /// When the first call arrived.
    pub asked_at: Time,
    /// When it ended.
    pub ended_at: Time,
    /// How it ended. This never changes.
    #[ts(as = "RequestEnd")]
    #[schema(value_type = RequestEnd)]
    pub end: OpenEnum<RequestEnd>,
    /// Why it lapsed, or what covered it, for people.
    pub cause: Option<String>,
    /// Who answered: a person's name, or `admin` for the owner. Null if nobody did.
    pub answered_by: Option<String>,
    /// The approval that was made for it, or that covered it.
    pub approval_id: Option<String>,
    /// How long it was allowed for.
    pub for_seconds: Option<i64>,
    /// While set, the answer waits until then for the agent to repeat its call.
    pub repeat_until: Option<Time>,
    /// Its latest call, with the arguments and the outcome. Null if the record of calls no longer has it.
    pub call: Option<RecordedCall>,
}

/// How a request can end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum RequestEnd {
    /// A person allowed that one call.
    AllowedOnce,
    /// A person allowed its agent that tool for a time.
    AllowedForATime,
    /// Its call ran with no answer of its own, under another approval, a grant or an edit token.
    Covered,
    /// A person denied it.
    Denied,
    /// It got no answer.
    Lapsed,
}

/// The latest requests that have ended.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct EndedRequests {
    /// The last 50, latest first.
    pub requests: Vec<EndedRequest>,
}

/// The calls that wait.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct WaitingRequests {
    /// Oldest first.
    pub requests: Vec<WaitingRequest>,
}

/// A person's answer to a waiting call.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
#[ts(optional_fields)]
pub struct Answer {
    /// Whether the call may go through.
    pub decision: AnswerChoice,
    /// Allow this agent this tool for so long. Left out, only this call is allowed.
    pub for_seconds: Option<i64>,
    /// With `for_seconds`: allow only the calls that pass these, this one included. Left out, any arguments will do.
    #[serde(default, skip_serializing_if = "Rules::is_empty")]
    #[ts(as = "Option<Vec<lanyard_policy::Rule>>", optional)]
    pub rules: Rules,
}

impl From<AnswerChoice> for Answer {
    /// For this one call.
    fn from(decision: AnswerChoice) -> Self {
        Self { decision, for_seconds: None, rules: Rules::default() }
    }
}

/// Yes or no to a waiting call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = Decision)]
pub enum AnswerChoice {
    /// Let it through.
    Allow,
    /// Refuse it.
    Deny,
}

/// An answer that was taken.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct Answered {
    /// The answer, as it was given.
    pub decision: AnswerChoice,
    /// The approval's node in the tree, if it was allowed.
    pub node_id: Option<String>,
}
