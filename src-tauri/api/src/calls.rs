//! The record of calls: one line for each call at a gate, an edit check or the S3 gateway.

use std::collections::BTreeMap;

use lanyard_policy::Reason;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use ts_rs::TS;
use utoipa::{IntoParams, ToSchema};

use super::{OpenEnum, Time};

/// One call, allowed or refused.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct RecordedCall {
    /// What an audit event's `call_id` names.
    pub id: String,
    /// When it arrived.
    pub at: Time,
    /// Until its reply ended, with any wait for a person. Null while it runs, and after a crash.
    pub duration_ms: Option<u64>,
    /// The `X-Request-ID` of its reply.
    pub request_id: Option<String>,
    /// Where it arrived.
    #[ts(as = "CallRoute")]
    #[schema(value_type = CallRoute)]
    pub via: OpenEnum<CallRoute>,
    /// `s3` for the S3 gateway. Empty if a caller with no good token named no gate that is defined.
    pub gate: String,
    /// The tool, `METHOD/path` or S3 operation, with secrets blanked. Empty if the request could not be read.
    pub tool: String,
    /// Whether it was judged as an edit.
    pub mutating: bool,
    /// The caller's node. An agent that passes a pasted token is still the caller.
    pub node_id: Option<String>,
    /// The caller's SPIFFE id.
    pub agent_id: Option<String>,
    /// The name that the caller's node had, or an outside token's subject.
    pub agent_name: Option<String>,
    /// The caller's task.
    pub task_id: Option<String>,
    /// The caller's app.
    pub app_id: Option<String>,
    /// The name that the app had.
    pub app_name: Option<String>,
    /// The node of the person whom the caller hangs under. Left out for the owner's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub person_id: Option<String>,
    /// That person's name.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub person: Option<String>,
    /// For an edit that was allowed.
    pub allowed_by: Option<AllowedBy>,
    /// The request to a person that it made, joined or used.
    pub waiting_request_id: Option<String>,
    /// As they were judged, with no token or secret. On an HTTP gate: `query` and `body`. Null if they were not kept.
    #[ts(type = "unknown")]
    #[schema(value_type = Option<Object>)]
    pub arguments: Option<Box<RawValue>>,
    /// The headers that were to be sent. One that carries the gate's own key has a placeholder for a value.
    pub headers: BTreeMap<String, String>,
    /// JSON pointers to the values of which only the start was kept, such as `/arguments/content`.
    pub cut: Vec<String>,
    /// How it ended.
    #[ts(as = "CallOutcome")]
    #[schema(value_type = CallOutcome)]
    pub outcome: OpenEnum<CallOutcome>,
    /// It has not ended yet, and so its outcome is `unknown`.
    pub running: bool,
    /// Why it was refused or cut off, or how the upstream failed to answer.
    #[ts(as = "Option<Reason>")]
    #[schema(value_type = Option<Reason>)]
    pub reason: Option<OpenEnum<Reason>>,
    /// The HTTP status of the upstream's answer.
    pub status: Option<u16>,
    /// The start of the upstream's error, or what a refused caller was told.
    pub error: Option<String>,
    /// The names of the stored secrets that it was sent with.
    pub secrets: Vec<String>,
    /// A secret came back in its reply, and was blanked.
    pub blanked: bool,
    /// The size of its reply, which is not kept.
    pub reply_bytes: u64,
}

/// Where a call can arrive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum CallRoute {
    /// An MCP gate.
    Mcp,
    /// An HTTP gate.
    Http,
    /// `/v1/edit/check`. The tool then makes the edit itself, so `ok` says only that it was allowed.
    EditCheck,
    /// The S3 gateway.
    S3,
}

/// How a call ended.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::EnumString, TS, ToSchema,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum CallOutcome {
    /// The upstream answered with no error.
    Ok,
    /// Nothing was sent.
    Refused,
    /// The upstream gave an error result or a status of 400 or more, or no whole answer.
    Failed,
    /// Its caller gave up, or its authority ended. If it had been allowed, the upstream may have acted.
    Cancelled,
    /// It is still running, or the broker stopped before its end was saved.
    Unknown,
}

/// What allowed an edit.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct AllowedBy {
    /// What sort of thing it is.
    #[ts(as = "AllowedByKind")]
    #[schema(value_type = AllowedByKind)]
    pub kind: OpenEnum<AllowedByKind>,
    /// Its node in the tree.
    pub node_id: Option<String>,
    /// The name that the node had, or an outside token's subject.
    pub name: Option<String>,
    /// `admin`, or the name of the person, app, agent or identity provider that gave it. Null if that is not known.
    pub given_by: Option<String>,
    /// The person at the top of its chain, or `admin` for the owner. Left out if it is not in the tree.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub actor: Option<String>,
}

/// What can allow an edit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum AllowedByKind {
    /// An edit token that a person handed over.
    EditToken,
    /// A grant to the agent, or to its app.
    Grant,
    /// A person's approval of this one call.
    ApprovalOnce,
    /// A person's approval of this tool, for a time.
    ApprovalForATime,
    /// The scope of an agent, a delegate or a storage token.
    Scope,
    /// A token that Lanyard did not issue.
    Outside,
    /// The secret in `LANYARD_EDIT_SCOPE`.
    SharedSecret,
}

/// Which calls to list. All that is given must match.
#[derive(Clone, Debug, Default, Serialize, Deserialize, TS, IntoParams)]
#[into_params(parameter_in = Query)]
#[ts(optional_fields)]
pub struct CallFilter {
    /// Only this agent's.
    pub agent_id: Option<String>,
    /// Only those under this app.
    pub app_id: Option<String>,
    /// Only those under this person, by the id of their node.
    pub person_id: Option<String>,
    /// Only this task's.
    pub task_id: Option<String>,
    /// Only those that this node made or allowed.
    pub node_id: Option<String>,
    /// Only those at this gate.
    pub gate: Option<String>,
    /// Only those of this tool.
    pub tool: Option<String>,
    /// Only those that were sent with this stored secret.
    pub secret: Option<String>,
    /// Only those that ended so.
    #[param(inline)]
    pub outcome: Option<CallOutcome>,
    /// Only those with this `reason`, such as `remediation_disabled`.
    pub reason: Option<String>,
    /// Only edits, or only reads.
    pub mutating: Option<bool>,
    /// The earliest time.
    #[param(value_type = Option<String>, format = DateTime)]
    pub since: Option<Time>,
    /// The latest time.
    #[param(value_type = Option<String>, format = DateTime)]
    pub until: Option<Time>,
    /// Text to find in the arguments, in any case. A summary does not take it.
    pub q: Option<String>,
    /// The `next` of the page before.
    pub after: Option<u64>,
    /// By default 100, at most 1000. For a summary, the number of periods.
    pub limit: Option<u32>,
    /// For a summary: count only this many of the latest matching calls, which bounds its cost.
    pub newest: Option<u32>,
}

/// One page of the calls that match a filter.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct CallPage {
    /// Newest first. A page can be short, or empty during a search, and still have a `next`.
    pub calls: Vec<RecordedCall>,
    /// Pass it as `after` for the next page. Null after the last.
    pub next: Option<u64>,
    /// How much of the record's span of time has been looked through, from 0 to 1.
    pub progress: f64,
    /// How many lines were ever dropped, because the record was full or they could not be saved.
    pub dropped: u64,
}

/// The calls that were written or changed since a cursor.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct NewCalls {
    /// In the order of writing. A call that was listed as `running` comes again when it ends.
    pub calls: Vec<RecordedCall>,
    /// Pass it as `after` to go on. It is not a page's `next`.
    pub next: u64,
}

/// How many calls of each sort there were. Each call is in one of `reads`, `edits`, `refused` and `unsent`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
pub struct CallCounts {
    /// Read-only calls that were not refused.
    pub reads: u64,
    /// Edits that were allowed.
    pub edits: u64,
    /// Calls whose outcome is `refused`.
    pub refused: u64,
    /// Edits that ended neither allowed nor refused, such as one that gave up waiting for a person.
    pub unsent: u64,
    /// Those of any sort that failed.
    pub failed: u64,
}

/// The calls that match a filter, counted.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct CallSummary {
    /// Over all periods.
    pub total: CallCounts,
    /// Older calls match too, and were not counted because of the filter's `newest`.
    #[serde(default)]
    pub is_partial: bool,
    /// When the first period starts: the filter's `since`, or else the first call that was counted.
    pub since: Time,
    /// When the last one ends: the filter's `until`, or else now.
    pub until: Time,
    /// Periods of equal length, oldest first.
    pub periods: Vec<CallCounts>,
}
