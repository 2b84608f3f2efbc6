//! Reading the record of calls, and the requests that have ended.

use lanyard_api::{AuditFilter, CallFilter, CallOutcome, EndedRequest, EventType, Order, RecordedCall, Time};
use serde::Serialize;
use ts_rs::TS;

use super::{BrokersState, CommandResult};
use crate::fields::CallFields;

const PREVIEW_CHARACTERS: usize = 160;
/// The header shows `999+` from here on.
const REFUSALS_COUNTED: u32 = 1000;
/// A trail that starts with any other has been archived.
const FIRST_EVENT: &str = "evt-000001";

/// A call in a list. It has no `arguments`, `headers` or `cut`: `call_fields` gives those.
#[derive(Serialize, TS)]
pub(crate) struct ListedCall {
    #[serde(flatten)]
    call: RecordedCall,
    /// The start of its arguments, on one line.
    preview: String,
}

#[derive(Serialize, TS)]
pub(crate) struct ListedCalls {
    /// Newest first.
    calls: Vec<ListedCall>,
    next: Option<u64>,
    /// How much of the record has been looked through, from 0 to 1.
    progress: f64,
    dropped: u64,
}

/// A request that has ended. Its call is in `listed`, and `call` is null.
#[derive(Serialize, TS)]
pub(crate) struct EndedRequestView {
    #[serde(flatten)]
    request: EndedRequest,
    listed: Option<ListedCall>,
}

/// The calls that were refused because the switch was off, since it was last turned on.
#[derive(Serialize, TS)]
pub(crate) struct SwitchRefusals {
    /// The count stops at 1000.
    count: u64,
    /// Null if it was never on. If the event that tells was archived, when the trail now starts.
    since: Option<Time>,
}

#[tauri::command]
pub(crate) async fn calls(brokers: BrokersState<'_>, filter: CallFilter) -> CommandResult<ListedCalls> {
    let page = brokers.admin().await?.list_calls(&filter).await?;
    let calls = page.calls.into_iter().map(ListedCall::from).collect();
    Ok(ListedCalls { calls, next: page.next, progress: page.progress, dropped: page.dropped })
}

#[tauri::command]
pub(crate) async fn listed_call(brokers: BrokersState<'_>, id: String) -> CommandResult<ListedCall> {
    Ok(brokers.admin().await?.show_call(&id).await?.into())
}

/// Null if its arguments were not kept.
#[tauri::command]
pub(crate) async fn call_fields(brokers: BrokersState<'_>, id: String) -> CommandResult<Option<CallFields>> {
    Ok(CallFields::of_call(&brokers.admin().await?.show_call(&id).await?))
}

/// Latest first.
#[tauri::command]
pub(crate) async fn recent_requests(brokers: BrokersState<'_>) -> CommandResult<Vec<EndedRequestView>> {
    let ended = brokers.admin().await?.ended_requests().await?.requests;
    let view = |mut request: EndedRequest| {
        let listed = request.call.take().map(ListedCall::from);
        EndedRequestView { request, listed }
    };
    Ok(ended.into_iter().map(view).collect())
}

#[tauri::command]
pub(crate) async fn switch_refusals(brokers: BrokersState<'_>) -> CommandResult<SwitchRefusals> {
    let admin = brokers.admin().await?;
    let turned_on = AuditFilter {
        event_type: Some(<&str>::from(EventType::RemediationEnabled).into()),
        order: Some(Order::Desc),
        limit: Some(1),
        ..Default::default()
    };
    let mut start = admin.audit_events(&turned_on).await?.events.pop();
    if start.is_none() {
        let oldest =
            admin.audit_events(&AuditFilter { limit: Some(1), ..Default::default() }).await?.events.pop();
        start = oldest.filter(|event| event.id != FIRST_EVENT);
    }
    let since = start.map(|event| event.record.timestamp);
    let refused = CallFilter {
        outcome: Some(CallOutcome::Refused),
        reason: Some("remediation_disabled".into()),
        since,
        limit: Some(1),
        newest: Some(REFUSALS_COUNTED),
        ..Default::default()
    };
    Ok(SwitchRefusals { count: admin.call_summary(&refused).await?.total.refused, since })
}

impl From<RecordedCall> for ListedCall {
    fn from(mut call: RecordedCall) -> Self {
        let preview = CallFields::of_call(&call).as_ref().map(preview).unwrap_or_default();
        call.arguments = None;
        call.headers.clear();
        call.cut.clear();
        Self { call, preview }
    }
}

fn preview(fields: &CallFields) -> String {
    // An HTTP call has a `query` and a `body` even when they are empty.
    let given = fields.arguments.iter().filter(|field| !matches!(field.text.as_str(), "null" | r#""""#));
    let mut characters = given
        .enumerate()
        .flat_map(|(index, field)| [if index == 0 { "" } else { ", " }, &field.name, ": ", &field.text])
        .flat_map(str::chars)
        .map(|c| if matches!(c, '\n' | '\r' | '\t') { ' ' } else { c });
    let mut line: String = characters.by_ref().take(PREVIEW_CHARACTERS).collect();
    line.extend(characters.next().map(|_| '…'));
    line
}
