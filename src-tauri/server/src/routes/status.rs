//! What a broker says about itself.

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use axum::{Extension, Json};
use lanyard_api::{Health, Restrictions, operations as op};
use lanyard_broker::privilege::View;
use lanyard_broker::{Allowed, Broker};
use utoipa_axum::routes;

use super::{Api, Routes, ServeOperation};
use crate::peer::Peer;
use crate::problem::ApiError;

pub(crate) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(health))
        .routes(routes!(metrics))
        .routes(routes!(jwks))
        .routes(routes!(restrictions))
        .serve(op::info(), async |api, (caller, peer): (Allowed<View>, Extension<Peer>), ()| {
            api.broker.status().info(&caller, peer.is_local())
        })
}

/// Whether the broker is up, and can save.
#[utoipa::path(get, path = "/v1/health", responses((status = OK, body = Health)))]
async fn health(State(api): State<Api>) -> Json<Health> {
    Json(api.broker.status().health())
}

/// Counters and gauges, in Prometheus's text format.
#[utoipa::path(get, path = "/v1/metrics", responses((status = OK, body = String)))]
async fn metrics(State(broker): State<Broker>) -> Result<impl IntoResponse, ApiError> {
    Ok(([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], broker.status().metrics()?))
}

/// The public keys that tokens are signed with. A signature does not show whether a token was revoked.
#[utoipa::path(get, path = "/.well-known/jwks.json", responses((status = OK, body = Object)))]
async fn jwks(State(broker): State<Broker>) -> impl IntoResponse {
    Json(broker.status().jwks())
}

/// The restrictions that this broker understands. It would ignore any other, so look before you send one.
#[utoipa::path(get, path = "/v1/restrictions", responses((status = OK, body = Restrictions)))]
async fn restrictions(State(api): State<Api>) -> Json<Restrictions> {
    Json(Restrictions::of_bodies(api.body_fields.values()))
}
