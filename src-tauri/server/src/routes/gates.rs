use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::response::Response;
use axum::routing::{any, post};
use axum::{Extension, Json, Router};
use lanyard_api::{GateDefinition, GateList, GateStatus, GateTools};
use lanyard_broker::privilege::{Grant, Read, Revoke};
use lanyard_policy::Gate;
use utoipa_axum::routes;

use super::{Api, JsonReply, Routes};
use crate::connections::{ConnectionState, mark_authenticated};
use crate::extract::{Body, Caller, Named};
use crate::listener::Peer;
use crate::problem::ApiError;

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(gates))
        .routes(routes!(gate, save_gate, remove_gate))
        .routes(routes!(gate_tools))
}

/// The ways through gates. They speak their upstreams' protocols, so the OpenAPI document leaves them out.
pub fn passages() -> Router<Api> {
    Router::new().route("/mcp/{name}", post(pass_mcp)).route("/gate/{*path}", any(pass_http))
}

async fn pass_mcp(
    State(api): State<Api>,
    Named(name): Named<Gate>,
    request: Request,
) -> Result<Response, ApiError> {
    let connection = request.extensions().get().cloned();
    Ok(api.gates.pass_mcp(name, request).await.inspect(|_| mark_authenticated(connection.as_ref()))?)
}

async fn pass_http(State(api): State<Api>, request: Request) -> Result<Response, ApiError> {
    let connection = request.extensions().get::<Arc<ConnectionState>>().cloned();
    let abort = connection.as_ref().map(|connection| connection.abort.clone()).unwrap_or_default();
    Ok(api.gates.pass_http(request, abort).await.inspect(|_| mark_authenticated(connection.as_ref()))?)
}

/// Every gate, with its health. For an admin.
#[utoipa::path(
    get, path = "/v1/gates",
    security(("bearer" = [])),
    responses((status = OK, body = GateList))
)]
async fn gates(State(api): State<Api>, Caller(caller): Caller<Read>) -> Json<GateList> {
    Json(api.gates.list(&caller))
}

/// One gate, with its health. For an admin.
#[utoipa::path(
    get, path = "/v1/gates/{name}",
    params(("name" = String, Path)),
    security(("bearer" = [])),
    responses((status = OK, body = GateStatus))
)]
async fn gate(
    State(api): State<Api>,
    Caller(caller): Caller<Read>,
    Named(name): Named<Gate>,
) -> JsonReply<GateStatus> {
    Ok(Json(api.gates.status(&caller, &name)?))
}

/// Defines a gate, or replaces its definition. For an admin; with a `command`, only from loopback.
#[utoipa::path(
    put, path = "/v1/gates/{name}",
    params(("name" = String, Path)),
    security(("bearer" = [])),
    request_body = GateDefinition,
    responses((status = OK, body = GateStatus))
)]
async fn save_gate(
    State(api): State<Api>,
    Extension(peer): Extension<Peer>,
    Caller(caller): Caller<Grant>,
    Named(name): Named<Gate>,
    Body(definition): Body<GateDefinition>,
) -> JsonReply<GateStatus> {
    Ok(Json(api.gates.save(&caller, peer.address.is_loopback(), name, definition).await?))
}

/// Removes a gate, and stops its server. For an admin.
#[utoipa::path(
    delete, path = "/v1/gates/{name}",
    params(("name" = String, Path)),
    security(("bearer" = [])),
    responses((status = NO_CONTENT))
)]
async fn remove_gate(
    State(api): State<Api>,
    Caller(caller): Caller<Revoke>,
    Named(name): Named<Gate>,
) -> Result<StatusCode, ApiError> {
    api.gates.remove(&caller, name).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// The tools of an MCP gate, whose server is started if need be. For an admin.
#[utoipa::path(
    get, path = "/v1/gates/{name}/tools",
    params(("name" = String, Path)),
    security(("bearer" = [])),
    responses((status = OK, body = GateTools))
)]
async fn gate_tools(
    State(api): State<Api>,
    Caller(caller): Caller<Read>,
    Named(name): Named<Gate>,
) -> JsonReply<GateTools> {
    Ok(Json(api.gates.tools(&caller, &name).await?))
}
