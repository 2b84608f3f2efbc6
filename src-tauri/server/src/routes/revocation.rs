use axum::Json;
use axum::extract::State;
use lanyard_api::{Preview, Revocation, Revoked};
use lanyard_broker::Broker;
use lanyard_broker::privilege::{Read, RevokeOwn};
use utoipa_axum::routes;

use super::{JsonReply, Routes};
use crate::extract::{Body, Caller};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(revoke)).routes(routes!(preview_revocation))
}

/// Ends credentials, and all below them. For an admin, or an app for its own agents.
#[utoipa::path(
    post, path = "/v1/revoke",
    security(("bearer" = [])),
    request_body = Revocation,
    responses((status = OK, body = Revoked))
)]
async fn revoke(
    State(broker): State<Broker>,
    Caller(caller): Caller<RevokeOwn>,
    Body(revocation): Body<Revocation>,
) -> JsonReply<Revoked> {
    Ok(Json(broker.revocation().revoke(&caller, revocation).await?))
}

/// What the same revocation would end. For an admin.
#[utoipa::path(
    post, path = "/v1/revoke/preview",
    security(("bearer" = [])),
    request_body = Revocation,
    responses((status = OK, body = Preview))
)]
async fn preview_revocation(
    State(broker): State<Broker>,
    Caller(caller): Caller<Read>,
    Body(revocation): Body<Revocation>,
) -> JsonReply<Preview> {
    Ok(Json(broker.revocation().preview_revocation(&caller, revocation).await?))
}
