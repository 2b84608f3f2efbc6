//! Hands agents' calls to the gates.

use axum::Router;
use axum::extract::{Request, State};
use axum::response::Response;
use axum::routing::{any, post};
use lanyard_api::operations::Path;
use lanyard_policy::Gate;

use super::Api;
use crate::problem::ApiError;
use crate::upgraded_mcp::UpgradedMcp;

/// These routes speak their upstreams' protocols, so the OpenAPI document leaves them out.
pub(crate) fn routes() -> Router<Api> {
    Router::new()
        .route("/mcp/{name}", post(pass_mcp).get(pass_mcp).delete(pass_mcp))
        .route("/gate/{*path}", any(pass_http))
}

async fn pass_mcp(
    State(api): State<Api>,
    Path(name): Path<Gate>,
    request: Request,
) -> Result<Response, ApiError> {
    if UpgradedMcp::is_asked_for(&request) {
        return Ok(UpgradedMcp::accept(api, name, request));
    }
    Ok(api.gates.pass_mcp(name, request, &api.stopping).await?)
}

async fn pass_http(State(api): State<Api>, request: Request) -> Result<Response, ApiError> {
    Ok(api.gates.pass_http(request).await?)
}
