//! An agent's own calls: registering, delegating, renewing, releasing, and fetching a key.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use lanyard_api::operations::{Body, Path};
use lanyard_api::{
    AccessToken, Challenge, DelegatedToken, Delegation, RegisteredAgent, Registration, ReleasedKey, Segment,
};
use lanyard_broker::Broker;
use utoipa_axum::routes;

use super::{Api, JsonReply, Routes};
use crate::extract::Bearer;
use crate::problem::ApiError;

pub(crate) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(challenge))
        .routes(routes!(register))
        .routes(routes!(delegate))
        .routes(routes!(renew))
        .routes(routes!(release))
        .routes(routes!(release_key))
}

/// A nonce to sign for one registration.
#[utoipa::path(get, path = "/v1/challenge", responses((status = OK, body = Challenge)))]
async fn challenge(State(broker): State<Broker>) -> JsonReply<Challenge> {
    Ok(Json(broker.registration().challenge()?))
}

/// Trades a launch token and a signed nonce for an agent token.
#[utoipa::path(
    post, path = "/v1/register",
    request_body = Registration,
    responses((status = OK, body = RegisteredAgent))
)]
async fn register(
    State(broker): State<Broker>,
    Body(registration): Body<Registration>,
) -> JsonReply<RegisteredAgent> {
    Ok(Json(broker.registration().register(registration).await?))
}

/// Hands some of the caller's scopes to another agent.
#[utoipa::path(
    post, path = "/v1/delegate",
    security(("bearer" = [])),
    request_body = Delegation,
    responses((status = OK, body = DelegatedToken))
)]
async fn delegate(
    State(broker): State<Broker>,
    Bearer(caller): Bearer,
    Body(delegation): Body<Delegation>,
) -> JsonReply<DelegatedToken> {
    Ok(Json(broker.delegation().delegate(&caller, delegation).await?))
}

/// Replaces the caller's token with a new one of the same lifetime.
#[utoipa::path(
    post, path = "/v1/token/renew",
    security(("bearer" = [])),
    responses((status = OK, body = AccessToken))
)]
async fn renew(State(broker): State<Broker>, Bearer(caller): Bearer) -> JsonReply<AccessToken> {
    Ok(Json(broker.renewal().renew(&caller).await?))
}

/// Ends the caller's token, and all below it.
#[utoipa::path(post, path = "/v1/token/release", security(("bearer" = [])), responses((status = NO_CONTENT)))]
async fn release(State(broker): State<Broker>, Bearer(caller): Bearer) -> Result<StatusCode, ApiError> {
    broker.renewal().release(&caller).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Gives the real value of a releasable secret to an agent that holds `read:secret:NAME`.
#[utoipa::path(
    post, path = "/v1/secrets/{name}/release",
    security(("bearer" = [])),
    params(("name" = String, Path)),
    responses((status = OK, body = ReleasedKey))
)]
async fn release_key(
    State(api): State<Api>,
    Bearer(caller): Bearer,
    Path(name): Path<Segment>,
) -> JsonReply<ReleasedKey> {
    api.broker.secrets().check_release(&caller, &name)?;
    api.gates.fetch_secrets(&[name.to_string()]).await?;
    Ok(Json(api.broker.secrets().release_key(&caller, name).await?))
}
