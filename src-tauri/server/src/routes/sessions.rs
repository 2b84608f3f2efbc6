//! The routes that take a secret in place of a token. Failures count towards the login limit.

use axum::extract::State;
use axum::http::Extensions;
use axum::{Extension, Json};
use lanyard_api::operations::Body;
use lanyard_api::{AdminLogin, AppLogin, Remediation, Session};
use lanyard_gates::ConnectionOwner;
use utoipa_axum::routes;

use super::{Api, JsonReply, Routes};
use crate::connections::connection_of;
use crate::peer::Peer;

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(log_in_admin)).routes(routes!(log_in_app)).routes(routes!(turn_off))
}

/// Trades the admin secret, or a person's, for a token.
#[utoipa::path(post, path = "/v1/admin/auth", request_body = AdminLogin, responses((status = OK, body = Session)))]
async fn log_in_admin(
    State(api): State<Api>,
    Extension(peer): Extension<Peer>,
    extensions: Extensions,
    Body(login): Body<AdminLogin>,
) -> JsonReply<Session> {
    let keep_connection = |person: Option<&str>| {
        connection_of(&extensions).set_owner(person.map_or(ConnectionOwner::Admin, ConnectionOwner::named))
    };
    let session = api.broker.sessions().log_in_admin(&login, keep_connection).await;
    Ok(Json(session.map_err(|refusal| api.login_limiter.count(peer.address, refusal))?))
}

/// Trades an app's client id and secret for an app token.
#[utoipa::path(post, path = "/v1/app/auth", request_body = AppLogin, responses((status = OK, body = Session)))]
async fn log_in_app(
    State(api): State<Api>,
    Extension(peer): Extension<Peer>,
    Body(login): Body<AppLogin>,
) -> JsonReply<Session> {
    let session = api.broker.sessions().log_in_app(&login).await;
    Ok(Json(session.map_err(|refusal| api.login_limiter.count(peer.address, refusal))?))
}

/// Turns the remediation switch off with the admin secret itself, or a person's. It works even when nothing can be saved, and so nobody can sign in.
#[utoipa::path(post, path = "/v1/remediation/off", request_body = AdminLogin, responses((status = OK, body = Remediation)))]
async fn turn_off(
    State(api): State<Api>,
    Extension(peer): Extension<Peer>,
    Body(login): Body<AdminLogin>,
) -> JsonReply<Remediation> {
    let switch = api.broker.switch().turn_off_by_secret(&login).await;
    Ok(Json(switch.map_err(|refusal| api.login_limiter.count(peer.address, refusal))?))
}
