//! The checks that a service makes of a token that it was sent.

use axum::Json;
use axum::extract::State;
use axum::http::{HeaderValue, header};
use axum::response::IntoResponse;
use lanyard_api::operations::Body;
use lanyard_api::{Authorization, ScopeQuestion, TokenQuestion, Validation};
use utoipa_axum::routes;

use super::{Api, JsonReply, Routes};
use crate::problem::ApiError;

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(validate)).routes(routes!(authorize))
}

/// Whether a token is live, and its claims if so.
#[utoipa::path(
    post, path = "/v1/token/validate",
    request_body = TokenQuestion,
    responses((status = OK, body = Validation))
)]
async fn validate(
    State(api): State<Api>,
    Body(question): Body<TokenQuestion>,
) -> Result<impl IntoResponse, ApiError> {
    let json = match api.broker.checks().validate(&question)? {
        Some(claims) => [r#"{"valid":true,"claims":"#, claims.json.get(), "}"].concat(),
        None => r#"{"valid":false,"error":"token is invalid or expired"}"#.into(),
    };
    Ok(([(header::CONTENT_TYPE, const { HeaderValue::from_static("application/json") })], json))
}

/// Whether a token is live and covers every scope in a list.
#[utoipa::path(
    post, path = "/v1/authorize",
    request_body = ScopeQuestion,
    responses((status = OK, body = Authorization))
)]
async fn authorize(State(api): State<Api>, Body(question): Body<ScopeQuestion>) -> JsonReply<Authorization> {
    Ok(Json(api.broker.checks().authorize(&question)?))
}
