//! The stored form of a line of the record of calls, before it is sealed.

use std::collections::BTreeMap;

use lanyard_api::{AllowedBy, CallOutcome, CallRoute, OpenEnum, RecordedCall, Time};
use lanyard_policy::Reason;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

pub(crate) fn encode_call(call: &RecordedCall) -> serde_json::Result<Vec<u8>> {
    let mut json = Vec::new();
    StoredCall::serialize(call, &mut serde_json::Serializer::new(&mut json))?;
    Ok(json)
}

pub(crate) fn decode_call(json: &[u8]) -> serde_json::Result<RecordedCall> {
    StoredCall::deserialize(&mut serde_json::Deserializer::from_slice(json))
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "RecordedCall")]
struct StoredCall {
    id: String,
    at: Time,
    duration_ms: Option<u64>,
    request_id: Option<String>,
    via: OpenEnum<CallRoute>,
    gate: String,
    tool: String,
    mutating: bool,
    node_id: Option<String>,
    agent_id: Option<String>,
    agent_name: Option<String>,
    task_id: Option<String>,
    app_id: Option<String>,
    app_name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    person_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    person: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    allowed_by: Option<AllowedBy>,
    #[serde(skip_serializing_if = "Option::is_none")]
    waiting_request_id: Option<String>,
    arguments: Option<Box<RawValue>>,
    headers: BTreeMap<String, String>,
    cut: Vec<String>,
    outcome: OpenEnum<CallOutcome>,
    #[serde(skip)]
    running: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<OpenEnum<Reason>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    status: Option<u16>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    secrets: Vec<String>,
    blanked: bool,
    reply_bytes: u64,
}
