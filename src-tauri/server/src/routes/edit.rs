use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use lanyard_api::{EditQuestion, EditToken, EditVerdict, NewEditToken, Remediation, RemediationUpdate};
use lanyard_broker::Broker;
use lanyard_broker::privilege::{Grant, Read};
use utoipa_axum::routes;

use super::{Created, JsonReply, Routes};
use crate::extract::{Body, Caller};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(remediation, set_remediation))
        .routes(routes!(create_edit_token))
        .routes(routes!(check_edit))
}

/// The remediation switch. For an admin.
#[utoipa::path(
    get, path = "/v1/remediation",
    security(("bearer" = [])),
    responses((status = OK, body = Remediation))
)]
async fn remediation(State(broker): State<Broker>, Caller(caller): Caller<Read>) -> Json<Remediation> {
    Json(broker.switch().remediation(&caller))
}

/// Turns the remediation switch on or off. For an admin.
#[utoipa::path(
    put, path = "/v1/remediation",
    security(("bearer" = [])),
    request_body = RemediationUpdate,
    responses((status = OK, body = Remediation))
)]
async fn set_remediation(
    State(broker): State<Broker>,
    Caller(caller): Caller<Grant>,
    Body(update): Body<RemediationUpdate>,
) -> JsonReply<Remediation> {
    Ok(Json(broker.switch().set_remediation(&caller, update).await?))
}

/// Makes an edit token for one gate. For an admin.
#[utoipa::path(
    post, path = "/v1/edit-tokens",
    security(("bearer" = [])),
    request_body = NewEditToken,
    responses((status = CREATED, body = EditToken))
)]
async fn create_edit_token(
    State(broker): State<Broker>,
    Caller(caller): Caller<Grant>,
    Body(new): Body<NewEditToken>,
) -> Created<EditToken> {
    Ok((StatusCode::CREATED, Json(broker.edit_tokens().create_edit_token(&caller, new).await?)))
}

/// Applies the edit rule to one mutating call. An allowed check counts as a use.
#[utoipa::path(
    post, path = "/v1/edit/check",
    request_body = EditQuestion,
    responses((status = OK, body = EditVerdict))
)]
async fn check_edit(
    State(broker): State<Broker>,
    Body(question): Body<EditQuestion>,
) -> JsonReply<EditVerdict> {
    Ok(Json(broker.calls().check_edit(question).await?))
}
