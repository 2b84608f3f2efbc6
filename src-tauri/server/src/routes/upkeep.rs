//! The admin secret, the signing key, the passphrase and backups.

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use lanyard_api::operations::{self as op, Body};
use lanyard_api::{AUDIT_FAULT_HEADER, NewBackup};
use lanyard_broker::privilege::{Grant, Own};
use lanyard_broker::{Allowed, Broker};
use utoipa_axum::routes;

use super::{Routes, ServeOperation};
use crate::problem::ApiError;

pub(crate) fn routes() -> Routes {
    Routes::new()
        .serve(op::make_admin_secret(), async |api, caller: Allowed<Own>, ()| {
            api.broker.admin_secret().make_admin_secret(&caller).await
        })
        .serve(op::rotate_signing_key(), async |api, caller: Allowed<Grant>, Body(rotation)| {
            api.broker.rotation().rotate_signing_key(&caller, rotation).await
        })
        .serve(op::change_passphrase(), async |api, caller: Allowed<Grant>, Body(change)| {
            api.broker.rotation().change_passphrase(&caller, change).await
        })
        .routes(routes!(back_up))
}

/// The database and its keys, as one file encrypted with a passphrase. For an admin.
#[utoipa::path(
    post, path = "/v1/admin/backup",
    security(("bearer" = [])),
    request_body = NewBackup,
    responses((status = OK, body = String, content_type = "application/octet-stream"))
)]
async fn back_up(
    State(broker): State<Broker>,
    caller: Allowed<Grant>,
    Body(new): Body<NewBackup>,
) -> Result<impl IntoResponse, ApiError> {
    let (chunks, fault) = broker.backups().back_up(&caller, new).await?;
    let warning = fault.map(|fault| [(AUDIT_FAULT_HEADER, fault.to_string())]);
    Ok(([(header::CONTENT_TYPE, "application/octet-stream")], warning, axum::body::Body::from_stream(chunks)))
}
