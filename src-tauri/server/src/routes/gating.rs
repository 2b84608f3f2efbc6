//! What gates draw on: secrets, identity providers, and a person's answers.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use lanyard_api::{
    Answer, Answered, Issuer, IssuerDefinition, IssuerList, SecretList, SecretValue, Segment, StoredSecret,
    WaitingRequests,
};
use lanyard_broker::privilege::{Grant, Read, Revoke};
use utoipa_axum::routes;

use super::{Api, JsonReply, Routes};
use crate::extract::{Body, Caller, Id, Named};
use crate::problem::ApiError;

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(secrets))
        .routes(routes!(save_secret, remove_secret))
        .routes(routes!(issuers))
        .routes(routes!(save_issuer, remove_issuer))
        .routes(routes!(requests))
        .routes(routes!(answer))
}

/// The names of the stored secrets. No route returns a value. For an admin.
#[utoipa::path(
    get, path = "/v1/secrets",
    security(("bearer" = [])),
    responses((status = OK, body = SecretList))
)]
async fn secrets(State(api): State<Api>, Caller(caller): Caller<Read>) -> Json<SecretList> {
    Json(api.broker.secrets().list_secrets(&caller))
}

/// Stores a secret. Servers that were started with its old value are stopped. For an admin.
#[utoipa::path(
    put, path = "/v1/secrets/{name}",
    params(("name" = String, Path)),
    security(("bearer" = [])),
    request_body = SecretValue,
    responses((status = OK, body = StoredSecret))
)]
async fn save_secret(
    State(api): State<Api>,
    Caller(caller): Caller<Grant>,
    Named(name): Named<Segment>,
    Body(secret): Body<SecretValue>,
) -> JsonReply<StoredSecret> {
    let stored = api.broker.secrets().save_secret(&caller, name, secret.value).await?;
    api.gates.refresh();
    Ok(Json(stored))
}

/// Removes a secret. Gates that need it fail until it is stored again. For an admin.
#[utoipa::path(
    delete, path = "/v1/secrets/{name}",
    params(("name" = String, Path)),
    security(("bearer" = [])),
    responses((status = NO_CONTENT))
)]
async fn remove_secret(
    State(api): State<Api>,
    Caller(caller): Caller<Revoke>,
    Named(name): Named<Segment>,
) -> Result<StatusCode, ApiError> {
    api.broker.secrets().remove_secret(&caller, name).await?;
    api.gates.refresh();
    Ok(StatusCode::NO_CONTENT)
}

/// The trusted identity providers. For an admin.
#[utoipa::path(
    get, path = "/v1/issuers",
    security(("bearer" = [])),
    responses((status = OK, body = IssuerList))
)]
async fn issuers(State(api): State<Api>, Caller(caller): Caller<Read>) -> Json<IssuerList> {
    Json(api.broker.issuers().list_issuers(&caller))
}

/// Trusts an identity provider at some gates. For an admin.
#[utoipa::path(
    put, path = "/v1/issuers/{name}",
    params(("name" = String, Path)),
    security(("bearer" = [])),
    request_body = IssuerDefinition,
    responses((status = OK, body = Issuer))
)]
async fn save_issuer(
    State(api): State<Api>,
    Caller(caller): Caller<Grant>,
    Named(name): Named<Segment>,
    Body(definition): Body<IssuerDefinition>,
) -> JsonReply<Issuer> {
    Ok(Json(api.broker.issuers().save_issuer(&caller, name, definition).await?))
}

/// Stops trusting an identity provider. For an admin.
#[utoipa::path(
    delete, path = "/v1/issuers/{name}",
    params(("name" = String, Path)),
    security(("bearer" = [])),
    responses((status = NO_CONTENT))
)]
async fn remove_issuer(
    State(api): State<Api>,
    Caller(caller): Caller<Revoke>,
    Named(name): Named<Segment>,
) -> Result<StatusCode, ApiError> {
    api.broker.issuers().remove_issuer(&caller, name).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// The calls that wait for a person's answer. For an admin.
#[utoipa::path(
    get, path = "/v1/requests",
    security(("bearer" = [])),
    responses((status = OK, body = WaitingRequests))
)]
async fn requests(State(api): State<Api>, Caller(caller): Caller<Read>) -> Json<WaitingRequests> {
    Json(api.broker.requests().list_requests(&caller))
}

/// Allows or denies a waiting call. For an admin.
#[utoipa::path(
    post, path = "/v1/requests/{id}",
    params(("id" = String, Path)),
    security(("bearer" = [])),
    request_body = Answer,
    responses((status = OK, body = Answered))
)]
async fn answer(
    State(api): State<Api>,
    Caller(caller): Caller<Grant>,
    Id(id): Id,
    Body(answer): Body<Answer>,
) -> JsonReply<Answered> {
    Ok(Json(api.broker.requests().answer(&caller, &id, answer).await?))
}
