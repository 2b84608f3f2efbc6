//! The stored form of an audit event. Its hash covers these very bytes.

use lanyard_api::{AuditRecord, EventType, Facts, Level, OpenEnum, Outcome, Time, UnlistedRefusals};
use lanyard_policy::{Reason, ScopeSet};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
#[serde(remote = "AuditRecord")]
struct StoredEvent {
    timestamp: Time,
    event_type: OpenEnum<EventType>,
    outcome: OpenEnum<Outcome>,
    detail: String,
    #[serde(flatten, with = "StoredFacts")]
    facts: Facts,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Facts")]
struct StoredFacts {
    #[serde(skip_serializing_if = "Option::is_none")]
    agent_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    task_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    orch_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    app_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    node_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    parent_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scope: Option<ScopeSet>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<OpenEnum<Reason>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    resource: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    level: Option<OpenEnum<Level>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    target: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    request_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    count: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    deleg_depth: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    deleg_chain_hash: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    exact_reason: Option<OpenEnum<Reason>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    call_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    last_hash: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    actor: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    revocation_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    other_app_ids: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    unlisted: Option<Vec<UnlistedRefusals>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    person_id: Option<String>,
}

pub(crate) fn encode_event(event: &AuditRecord) -> serde_json::Result<String> {
    #[derive(Serialize)]
    struct Json<'a>(#[serde(with = "StoredEvent")] &'a AuditRecord);

    serde_json::to_string(&Json(event))
}

pub(crate) fn decode_event(json: &str) -> serde_json::Result<AuditRecord> {
    #[derive(Deserialize)]
    struct Json(#[serde(with = "StoredEvent")] AuditRecord);

    serde_json::from_str(json).map(|Json(event)| event)
}
