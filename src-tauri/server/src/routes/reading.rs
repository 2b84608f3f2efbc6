use axum::Json;
use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::IntoResponse;
use axum::response::sse::{Event, KeepAlive, Sse};
use futures_util::StreamExt;
use lanyard_api::{
    AuditFilter, AuditPage, Change, CredentialFilter, CredentialPage, Inspection, Lineage, TokenKind,
    TokenQuestion,
};
use lanyard_broker::privilege::{Read, ReadOwn};
use lanyard_broker::{Broker, Refusal};
use lanyard_policy::Reason;
use utoipa_axum::routes;

use super::{Api, JsonReply, Routes};
use crate::extract::{Body, Caller, Filter, Id};
use crate::problem::ApiError;

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_credentials))
        .routes(routes!(show_credential))
        .routes(routes!(audit_events))
        .routes(routes!(changes))
        .routes(routes!(inspect))
}

/// Lists the tree. For an admin, or an app for its own part.
#[utoipa::path(
    get, path = "/v1/credentials",
    security(("bearer" = [])),
    params(CredentialFilter),
    responses((status = OK, body = CredentialPage))
)]
async fn list_credentials(
    State(broker): State<Broker>,
    Caller(caller): Caller<ReadOwn>,
    Filter(filter): Filter<CredentialFilter>,
) -> JsonReply<CredentialPage> {
    Ok(Json(broker.credentials().list_credentials(&caller, filter).await?))
}

/// Shows one node with its ancestry. For an admin, or an app for its own.
#[utoipa::path(
    get, path = "/v1/credentials/{id}",
    security(("bearer" = [])),
    params(("id" = String, Path)),
    responses((status = OK, body = Lineage))
)]
async fn show_credential(
    State(broker): State<Broker>,
    Caller(caller): Caller<ReadOwn>,
    Id(id): Id,
) -> JsonReply<Lineage> {
    Ok(Json(broker.credentials().credential(&caller, id).await?))
}

/// Queries the audit trail. For an admin, or an app for its own events.
#[utoipa::path(
    get, path = "/v1/audit/events",
    security(("bearer" = [])),
    params(AuditFilter),
    responses((status = OK, body = AuditPage))
)]
async fn audit_events(
    State(broker): State<Broker>,
    Caller(caller): Caller<ReadOwn>,
    Filter(filter): Filter<AuditFilter>,
) -> JsonReply<AuditPage> {
    Ok(Json(broker.audit().audit_events(&caller, filter).await?))
}

/// What any token is, and why it would be taken or refused. It spends no use. For an admin.
#[utoipa::path(
    post, path = "/v1/inspect",
    security(("bearer" = [])),
    request_body = TokenQuestion,
    responses((status = OK, body = Inspection))
)]
async fn inspect(
    State(api): State<Api>,
    Caller(caller): Caller<Read>,
    Body(question): Body<TokenQuestion>,
) -> JsonReply<Inspection> {
    let mut inspection = api.broker.inspection().inspect(&caller, &question.token).await?;
    let is_fenced = inspection.kind == TokenKind::Storage
        && inspection.claims.as_ref().is_some_and(|claims| claims.get("mcp").is_some());
    if is_fenced && inspection.revoke_as.as_deref().is_some_and(|jti| api.storage.is_denied_outside(jti)) {
        inspection.fault = inspection.fault.or(Some(Reason::TokenRevoked));
    }
    Ok(Json(inspection))
}

#[derive(serde::Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
struct Resume {
    /// The id of the last message received. A `Last-Event-ID` header wins over it.
    after: Option<u64>,
}

/// Changes as server-sent events, until the caller's token ends. For an admin.
#[utoipa::path(
    get, path = "/v1/events",
    security(("bearer" = [])),
    params(Resume),
    responses((status = OK, body = Change, content_type = "text/event-stream"))
)]
async fn changes(
    State(api): State<Api>,
    Caller(caller): Caller<Read>,
    Filter(resume): Filter<Resume>,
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
