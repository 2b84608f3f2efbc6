//! The calls that the proxy of `lanyard run` makes.

use axum::Json;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use lanyard_api::operations::Body;
use lanyard_api::{AccessToken, NewRunToken, RefusedHost, Run};
use lanyard_broker::Broker;
use utoipa_axum::routes;

use super::{Api, JsonReply, Routes};
use crate::extract::{Bearer, bearer_token};
use crate::problem::ApiError;

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(run)).routes(routes!(create_run_token)).routes(routes!(report_refused_host))
}

/// The gates that the caller's run may use, and whether it is paused.
#[utoipa::path(get, path = "/v1/run", security(("bearer" = [])), responses((status = OK, body = Run)))]
async fn run(State(api): State<Api>, headers: HeaderMap) -> JsonReply<Run> {
    let run = api.broker.runs().run(bearer_token(&headers).as_ref(), "/v1/run")?;
    Ok(Json(Run { ports: [api.port].into_iter().chain(api.s3.port()).collect(), ..run }))
}

/// A token for the run's proxy or for a bridge. At a gate it counts as the run's agent.
#[utoipa::path(
    post, path = "/v1/run/tokens",
    security(("bearer" = [])),
    request_body = NewRunToken,
    responses((status = OK, body = AccessToken))
)]
async fn create_run_token(
    State(broker): State<Broker>,
    Bearer(caller): Bearer,
    Body(new): Body<NewRunToken>,
) -> JsonReply<AccessToken> {
    Ok(Json(broker.runs().create_run_token(&caller, new).await?))
}

/// Records a host that the run's proxy refused.
#[utoipa::path(
    post, path = "/v1/run/refusals",
    security(("bearer" = [])),
    request_body = RefusedHost,
    responses((status = NO_CONTENT))
)]
async fn report_refused_host(
    State(broker): State<Broker>,
    Bearer(caller): Bearer,
    Body(host): Body<RefusedHost>,
) -> Result<StatusCode, ApiError> {
    broker.runs().report_refused_host(&caller, host).await?;
    Ok(StatusCode::NO_CONTENT)
}
