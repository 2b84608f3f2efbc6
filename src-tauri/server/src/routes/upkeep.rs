use axum::Json;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use lanyard_api::{
    AppUsage, AuditVerdict, KeyRotation, NewBackup, PassphraseChange, RegisteredApp, RotatedKey,
};
use lanyard_broker::Broker;
use lanyard_broker::privilege::{Grant, Read};
use utoipa_axum::routes;

use super::{Created, JsonReply, Routes};
use crate::extract::{Body, Caller, Id};
use crate::problem::ApiError;

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(verify_audit))
        .routes(routes!(app_usage))
        .routes(routes!(rotate_app_secret))
        .routes(routes!(rotate_signing_key))
        .routes(routes!(change_passphrase))
        .routes(routes!(back_up))
}

/// Checks every link of the audit trail, and names the first event that is altered or missing. For an admin.
#[utoipa::path(
    get, path = "/v1/audit/verify",
    security(("bearer" = [])),
    responses((status = OK, body = AuditVerdict))
)]
async fn verify_audit(State(broker): State<Broker>, Caller(caller): Caller<Read>) -> JsonReply<AuditVerdict> {
    Ok(Json(broker.audit().verify_audit(&caller).await?))
}

/// Which scopes of an app's ceiling have been used. For an admin.
#[utoipa::path(
    get, path = "/v1/admin/apps/{id}/usage",
    params(("id" = String, Path)),
    security(("bearer" = [])),
    responses((status = OK, body = AppUsage))
)]
async fn app_usage(
    State(broker): State<Broker>,
    Caller(caller): Caller<Read>,
    Id(id): Id,
) -> JsonReply<AppUsage> {
    Ok(Json(broker.audit().app_usage(&caller, id).await?))
}

/// Replaces an app's secret, and ends its app tokens and the live launch tokens that they made. For an admin.
#[utoipa::path(
    post, path = "/v1/admin/apps/{id}/secret",
    params(("id" = String, Path)),
    security(("bearer" = [])),
    responses((status = CREATED, body = RegisteredApp))
)]
async fn rotate_app_secret(
    State(broker): State<Broker>,
    Caller(caller): Caller<Grant>,
    Id(id): Id,
) -> Created<RegisteredApp> {
    Ok((StatusCode::CREATED, Json(broker.rotation().rotate_app_secret(&caller, id).await?)))
}

/// Makes a new signing key. Tokens of the old one last until they expire, unless `end_tokens`. For an admin.
#[utoipa::path(
    post, path = "/v1/admin/signing-key",
    security(("bearer" = [])),
    request_body = KeyRotation,
    responses((status = CREATED, body = RotatedKey))
)]
async fn rotate_signing_key(
    State(broker): State<Broker>,
    Caller(caller): Caller<Grant>,
    Body(rotation): Body<KeyRotation>,
) -> Created<RotatedKey> {
    Ok((StatusCode::CREATED, Json(broker.rotation().rotate_signing_key(&caller, rotation).await?)))
}

/// Changes the data folder's passphrase. For an admin.
#[utoipa::path(
    put, path = "/v1/admin/passphrase",
    security(("bearer" = [])),
    request_body = PassphraseChange,
    responses((status = NO_CONTENT))
)]
async fn change_passphrase(
    State(broker): State<Broker>,
    Caller(caller): Caller<Grant>,
    Body(change): Body<PassphraseChange>,
) -> Result<StatusCode, ApiError> {
    broker.rotation().change_passphrase(&caller, change).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// The database and its keys, as one file sealed by a passphrase. For an admin.
#[utoipa::path(
    post, path = "/v1/admin/backup",
    security(("bearer" = [])),
    request_body = NewBackup,
    responses((status = OK, body = String, content_type = "application/octet-stream"))
)]
async fn back_up(
    State(broker): State<Broker>,
    Caller(caller): Caller<Grant>,
    Body(new): Body<NewBackup>,
) -> Result<impl IntoResponse, ApiError> {
    let file = axum::body::Body::from_stream(broker.backups().back_up(&caller, new).await?);
    Ok(([(header::CONTENT_TYPE, "application/octet-stream")], file))
}
