use axum::Json;
use axum::extract::State;
use lanyard_broker::Broker;
use lanyard_client::api::{Authorization, ScopeQuestion, TokenQuestion, Validation};
use utoipa_axum::routes;

use super::{Reply, Routes};
use crate::extract::Body;

pub fn routes() -> Routes {
    Routes::new().routes(routes!(validate)).routes(routes!(authorize))
}

/// Whether a token is live, and its claims if so.
#[utoipa::path(
    post, path = "/v1/token/validate",
    request_body = TokenQuestion,
    responses((status = OK, body = Validation))
)]
async fn validate(State(broker): State<Broker>, Body(question): Body<TokenQuestion>) -> Reply<Validation> {
    Ok(Json(broker.validate(&question)?))
}

/// Whether a token is live and covers every scope in a list.
#[utoipa::path(
    post, path = "/v1/authorize",
    request_body = ScopeQuestion,
    responses((status = OK, body = Authorization))
)]
async fn authorize(
    State(broker): State<Broker>,
    Body(question): Body<ScopeQuestion>,
) -> Reply<Authorization> {
    Ok(Json(broker.authorize(&question)?))
}
