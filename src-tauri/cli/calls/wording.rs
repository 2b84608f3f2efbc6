//! The words for a recorded call's facts, in tables and in `calls show`.

use lanyard_api::{AllowedBy, AllowedByKind, CallOutcome, RecordedCall};

/// With the reason, or the status of a failure.
pub(crate) fn outcome(call: &RecordedCall) -> String {
    match (call.reason, call.status) {
        _ if call.running => "running".into(),
        (Some(reason), _) => format!("{} ({reason})", call.outcome),
        (None, Some(status @ 400..)) if call.outcome == CallOutcome::Failed => format!("failed ({status})"),
        (None, _) if call.outcome == CallOutcome::Cancelled && call.mutating && call.allowed_by.is_none() => {
            "cancelled (not sent)".into()
        }
        (None, _) => call.outcome.to_string(),
    }
}

pub(super) fn kind(call: &RecordedCall) -> &'static str {
    if call.mutating { "edit" } else { "read" }
}

pub(super) fn caller(call: &RecordedCall) -> String {
    or_dash(call.agent_name.as_deref().or(call.app_name.as_deref()).unwrap_or_default())
}

pub(super) fn allowed_by(AllowedBy { kind, node_id, name, given_by, .. }: &AllowedBy) -> String {
    // An approval is named after its agent, which is the caller.
    let is_approval = kind.is_any_of(&[AllowedByKind::ApprovalOnce, AllowedByKind::ApprovalForATime]);
    let kind = match kind.known() {
        Some(AllowedByKind::EditToken) => "edit token".into(),
        Some(AllowedByKind::Grant) => "grant".into(),
        Some(AllowedByKind::ApprovalOnce) => "approval for one call".into(),
        Some(AllowedByKind::ApprovalForATime) => "approval for a time".into(),
        Some(AllowedByKind::Scope) => "scope of".into(),
        Some(AllowedByKind::Outside) => "outside token".into(),
        Some(AllowedByKind::SharedSecret) => "the shared edit secret".into(),
        None => kind.to_string(),
    };
    let name = name.as_ref().filter(|_| !is_approval).map(|name| format!(" {name:?}")).unwrap_or_default();
    let giver = given_by.as_ref().map(|giver| format!(", given by {giver}")).unwrap_or_default();
    let id = node_id.as_ref().map(|id| format!("  id {id}")).unwrap_or_default();
    format!("{kind}{name}{giver}{id}")
}

/// So that a table's cell is never blank.
pub(super) fn or_dash(text: &str) -> String {
    if text.is_empty() { "-" } else { text }.into()
}
