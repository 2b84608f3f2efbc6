use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use lanyard_api::{DenyListFeed, NewStorageToken, NewUpstream, RevokedJtis, StorageStatus, StorageToken};
use lanyard_broker::Broker;
use lanyard_broker::privilege::{Grant, Read};
use utoipa_axum::routes;

use super::{Api, Created, JsonReply, Routes};
use crate::extract::{Bearer, Body, Caller};
use crate::s3::S3State;

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(create_storage_token))
        .routes(routes!(storage))
        .routes(routes!(set_upstream, remove_upstream))
        .routes(routes!(set_deny_list, remove_deny_list))
        .routes(routes!(revoked_storage_tokens))
}

/// Makes a token for the S3 gateway. For an agent, within its scopes, or an admin.
#[utoipa::path(
    post, path = "/v1/storage-tokens",
    security(("bearer" = [])),
    request_body = NewStorageToken,
    responses((status = CREATED, body = StorageToken))
)]
async fn create_storage_token(
    State(broker): State<Broker>,
    S3State(gateway): S3State,
    Bearer(caller): Bearer,
    Body(new): Body<NewStorageToken>,
) -> Created<StorageToken> {
    let endpoint = gateway.endpoint().map(String::from);
    Ok((
        StatusCode::CREATED,
        Json(StorageToken { endpoint, ..broker.storage_tokens().create_storage_token(&caller, new).await? }),
    ))
}

/// The S3 gateway, its back end and its outside deny-list. For an admin.
#[utoipa::path(
    get, path = "/v1/storage",
    security(("bearer" = [])),
    responses((status = OK, body = StorageStatus))
)]
async fn storage(State(api): State<Api>, S3State(gateway): S3State, _: Caller<Read>) -> Json<StorageStatus> {
    Json(api.storage.status(gateway).await)
}

/// Keeps objects in one bucket of an S3-compatible service, if that answers to the keys. For an admin.
#[utoipa::path(
    put, path = "/v1/storage/upstream",
    security(("bearer" = [])),
    request_body = NewUpstream,
    responses((status = OK, body = StorageStatus))
)]
async fn set_upstream(
    State(api): State<Api>,
    S3State(gateway): S3State,
    Caller(caller): Caller<Grant>,
    Body(new): Body<NewUpstream>,
) -> JsonReply<StorageStatus> {
    api.storage.set_upstream(caller, Some(new)).await?;
    Ok(Json(api.storage.status(gateway).await))
}

/// Goes back to the store in the data folder. No object is moved or deleted. For an admin.
#[utoipa::path(
    delete, path = "/v1/storage/upstream",
    security(("bearer" = [])),
    responses((status = OK, body = StorageStatus))
)]
async fn remove_upstream(
    State(api): State<Api>,
    S3State(gateway): S3State,
    Caller(caller): Caller<Grant>,
) -> JsonReply<StorageStatus> {
    api.storage.set_upstream(caller, None).await?;
    Ok(Json(api.storage.status(gateway).await))
}

/// Polls somebody else's feed of revoked jtis, and answers after the first poll. For an admin.
#[utoipa::path(
    put, path = "/v1/storage/deny-list",
    security(("bearer" = [])),
    request_body = DenyListFeed,
    responses((status = OK, body = StorageStatus))
)]
async fn set_deny_list(
    State(api): State<Api>,
    S3State(gateway): S3State,
    Caller(caller): Caller<Grant>,
    Body(feed): Body<DenyListFeed>,
) -> JsonReply<StorageStatus> {
    api.storage.set_deny_list(caller, Some(feed)).await?;
    Ok(Json(api.storage.status(gateway).await))
}

/// Stops polling the outside deny-list, and forgets what it held. For an admin.
#[utoipa::path(
    delete, path = "/v1/storage/deny-list",
    security(("bearer" = [])),
    responses((status = OK, body = StorageStatus))
)]
async fn remove_deny_list(
    State(api): State<Api>,
    S3State(gateway): S3State,
    Caller(caller): Caller<Grant>,
) -> JsonReply<StorageStatus> {
    api.storage.set_deny_list(caller, None).await?;
    Ok(Json(api.storage.status(gateway).await))
}

/// This broker's storage tokens that were revoked and have yet to expire, for other gateways to poll.
#[utoipa::path(get, path = "/v1/storage/revoked", responses((status = OK, body = RevokedJtis)))]
async fn revoked_storage_tokens(State(broker): State<Broker>) -> Json<RevokedJtis> {
    Json(broker.storage_tokens().revoked_storage_tokens())
}
