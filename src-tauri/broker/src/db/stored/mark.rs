//! The stored form of a mark.

use lanyard_api::Time;
use lanyard_policy::{Gate, Mode, ScopeSet};
use serde::de::Error;
use serde::{Deserialize, Serialize};

use super::event::{decode_event, encode_event};
use crate::model::{AuditEntry, Cause, Mark, NodeId, Reach, Selector, Subtree, Tree};

#[derive(Serialize, Deserialize)]
struct StoredMark {
    #[serde(with = "StoredSelector")]
    selector: Selector,
    /// An app, or a person.
    only_for_app: Option<NodeId>,
    at: Time,
    #[serde(default, skip_serializing_if = "Option::is_none", with = "super::cause")]
    cause: Option<Cause>,
    event: Option<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Selector", rename_all = "snake_case")]
enum StoredSelector {
    Node(NodeId),
    Below(NodeId),
    HeldBy(String),
    MadeBy(String),
    Task(String),
    Gate(Gate),
    ApprovalsAt(Gate),
    AboveCeiling { app: NodeId, ceiling: ScopeSet, mode: Mode },
    BeyondMember { person: NodeId, scopes: ScopeSet, mode: Mode, with_sign_ins: bool },
    SignInsOf(NodeId),
    MadeWithSecretOf(NodeId),
    AdminTokens,
    All { with_admin_tokens: bool },
}

pub(crate) fn encode_mark(mark: &Mark) -> serde_json::Result<String> {
    serde_json::to_string(&StoredMark {
        selector: mark.reach.selector.clone(),
        only_for_app: mark.reach.among.top().cloned(),
        at: mark.at,
        cause: mark.cause.clone(),
        event: mark.event.clone().map(|entry| encode_event(&entry.at(mark.at))).transpose()?,
    })
}

/// `before` holds the nodes that are older than the mark.
pub(crate) fn decode_mark(id: i64, json: &str, before: &Tree) -> serde_json::Result<Mark> {
    let StoredMark { selector, only_for_app, at, cause, event } = serde_json::from_str(json)?;
    let entry = |json: String| {
        AuditEntry::of_record(decode_event(&json)?).ok_or_else(|| Error::custom("an unknown event"))
    };
    let reach = Reach { selector, among: Subtree::below(only_for_app) };
    let mut mark = Mark::new(id, reach, at, before, event.map(entry).transpose()?);
    mark.cause = cause;
    Ok(mark)
}
