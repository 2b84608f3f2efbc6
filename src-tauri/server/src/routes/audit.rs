//! The audit trail, and the stream of changes.

use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::IntoResponse;
use axum::response::sse::{Event, KeepAlive, Sse};
use futures_util::StreamExt;
use lanyard_api::Change;
use lanyard_api::operations::{self as op, Body, Query};
use lanyard_broker::privilege::{Audit, Grant, ReadOwn, View};
use lanyard_broker::{Allowed, Refusal};
use utoipa_axum::routes;

use super::{Api, Routes, ServeOperation};
use crate::problem::ApiError;

pub(crate) fn routes() -> Routes {
    Routes::new()
        .serve(op::audit_events(), async |api, caller: Allowed<ReadOwn>, Query(filter)| {
            api.broker.audit().audit_events(&caller, filter).await
        })
        .serve(op::verify_audit(), async |api, caller: Allowed<Audit>, ()| {
            api.broker.audit().verify_audit(&caller).await
        })
        .serve(op::archive_page(), async |api, caller: Allowed<Audit>, Query(filter)| {
            api.broker.audit().archive_page(&caller, filter).await
        })
        .serve(op::verify_archive(), async |api, caller: Allowed<Audit>, Body(lines)| {
            api.broker.audit().verify_archive(&caller, lines).await
        })
        .serve(op::remove_archived(), async |api, caller: Allowed<Grant>, Body(last)| {
            api.broker.audit().remove_archived(&caller, last).await
        })
        .routes(routes!(changes))
}

#[derive(serde::Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
struct ResumeQuery {
    /// The id of the last message received. A `Last-Event-ID` header wins over it.
    after: Option<u64>,
}

/// Changes as server-sent events, until the caller's token ends. For an admin or an auditor, or a member for their own.
#[utoipa::path(
    get, path = "/v1/events",
    security(("bearer" = [])),
    params(ResumeQuery),
    responses((status = OK, body = Change, content_type = "text/event-stream"))
)]
async fn changes(
    State(api): State<Api>,
    caller: Allowed<View>,
    Query(resume): Query<ResumeQuery>,
    headers: HeaderMap,
) -> Result<impl IntoResponse, ApiError> {
    let after = match headers.get("last-event-id").filter(|id| !id.is_empty()) {
        Some(id) => {
            let number = id.to_str().ok().and_then(|id| id.parse().ok());
            Some(number.ok_or_else(|| {
                Refusal::invalid("Last-Event-ID must be the id of a message, a whole number")
            })?)
        }
        None => resume.after,
    };
    let messages = api.broker.event_stream().changes(&caller, after)?.map(|(id, change)| {
        let name = match change {
            Change::Credential(_) => "credential",
            Change::Audit(_) => "audit",
            Change::Remediation(_) => "remediation",
        };
        Event::default().id(id.to_string()).event(name).json_data(change)
    });
    Ok(Sse::new(messages.take_until(api.stopping.clone().cancelled_owned())).keep_alive(KeepAlive::new()))
}
