//! Follows the record of calls, and tells the page only what it needs to mark cards and to refresh its lists.

use std::collections::HashMap;
use std::convert::Infallible;
use std::time::Duration;

use lanyard_api::{CallFilter, CallOutcome, OpenEnum, RecordedCall, Time};
use lanyard_client::{Admin, Error};
use lanyard_policy::Reason;
use serde::Serialize;
use ts_rs::TS;

/// The pause between two batches, so that a flood of calls costs the page a few small updates a second.
const BATCH_DELAY: Duration = Duration::from_millis(300);
const MAX_BATCH: u32 = 500;

/// What a batch of calls changes on the page.
#[derive(Serialize, TS)]
pub(crate) struct CallBatch {
    /// One for each node that made or allowed a call.
    last_calls: Vec<LastCall>,
    /// Some may have been refused because the switch was off.
    refused_by_switch: bool,
    /// Some may have joined a kept request or left it, which writes no audit event.
    #[serde(skip)]
    pub touches_requests: bool,
    /// Some were sent with a key, whose last use and counts change with no audit event.
    #[serde(skip)]
    pub uses_secrets: bool,
}

/// A node's latest call.
#[derive(Serialize, TS)]
struct LastCall {
    node_id: String,
    at: Time,
    gate: String,
    mutating: bool,
    #[ts(as = "CallOutcome")]
    outcome: OpenEnum<CallOutcome>,
}

/// Where the record now ends. `None` if this broker keeps none.
pub(crate) async fn cursor(admin: &Admin) -> Result<Option<u64>, Error> {
    match admin.new_calls(&CallFilter::default()).await {
        Err(error) if error.is_unsupported() => Ok(None),
        outcome => Ok(Some(outcome?.next)),
    }
}

/// Sends the newest calls, and then those after the cursor. While no call is made it sends nothing.
pub(crate) async fn follow(
    admin: &Admin,
    cursor: Option<u64>,
    send: impl Fn(CallBatch),
) -> Result<Infallible, Error> {
    let Some(mut after) = cursor else { return std::future::pending().await };
    send(newest(admin).await?);
    loop {
        let filter = CallFilter { after: Some(after), limit: Some(MAX_BATCH), ..Default::default() };
        let new = admin.new_calls(&filter).await?;
        after = new.next;
        if new.calls.len() >= MAX_BATCH as usize {
            // Reading all of a flood would leave the page ever further behind, so this skips to its end.
            after = admin.new_calls(&CallFilter::default()).await?.next;
            send(CallBatch::of(&new.calls));
            send(newest(admin).await?);
        } else if !new.calls.is_empty() {
            send(CallBatch::of(&new.calls));
        }
        tokio::time::sleep(BATCH_DELAY).await;
    }
}

async fn newest(admin: &Admin) -> Result<CallBatch, Error> {
    let page = admin.list_calls(&CallFilter { limit: Some(MAX_BATCH), ..Default::default() }).await?;
    // The calls before these were not looked at.
    Ok(CallBatch {
        refused_by_switch: true,
        touches_requests: true,
        uses_secrets: true,
        ..CallBatch::of(&page.calls)
    })
}

impl CallBatch {
    fn of(calls: &[RecordedCall]) -> Self {
        let mut latest: HashMap<&String, &RecordedCall> = HashMap::new();
        for call in calls {
            let allowed_by = call.allowed_by.as_ref().and_then(|by| by.node_id.as_ref());
            for node_id in call.node_id.iter().chain(allowed_by) {
                let known = latest.entry(node_id).or_insert(call);
                if call.at >= known.at {
                    *known = call;
                }
            }
        }
        let last_call = |(node_id, call): (&String, &RecordedCall)| LastCall {
            node_id: node_id.clone(),
            at: call.at,
            gate: call.gate.clone(),
            mutating: call.mutating,
            outcome: call.outcome,
        };
        let mut reasons = calls.iter().filter_map(|call| call.reason.as_ref());
        Self {
            last_calls: latest.into_iter().map(last_call).collect(),
            refused_by_switch: reasons.any(|reason| *reason == Reason::RemediationDisabled),
            touches_requests: calls.iter().any(|call| call.waiting_request_id.is_some()),
            uses_secrets: calls.iter().any(|call| !call.secrets.is_empty()),
        }
    }
}
