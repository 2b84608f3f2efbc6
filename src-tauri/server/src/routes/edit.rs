//! The edit rule: the switch, edit tokens, grants, and the calls that wait for a person.

use axum::extract::State;
use axum::{Extension, Json};
use lanyard_api::operations::{self as op, Body, Path};
use lanyard_api::{EditQuestion, EditVerdict};
use lanyard_broker::calls::HttpRequestId;
use lanyard_broker::privilege::{Manage, View};
use lanyard_broker::{Allowed, Broker};
use utoipa_axum::routes;

use super::{JsonReply, Routes, ServeOperation};

pub(crate) fn routes() -> Routes {
    Routes::new()
        .serve(op::remediation(), async |api, caller: Allowed<View>, ()| {
            Ok(api.broker.switch().remediation(&caller))
        })
        .serve(op::set_remediation(), async |api, caller: Allowed<View>, Body(update)| {
            api.broker.switch().set_remediation(&caller, update).await
        })
        .serve(op::create_edit_token(), async |api, caller: Allowed<Manage>, Body(new)| {
            api.broker.edit_tokens().create_edit_token(&caller, new).await
        })
        .serve(op::create_grant(), async |api, caller: Allowed<Manage>, Body(new)| {
            api.broker.grants().create_grant(&caller, new).await
        })
        .serve(op::requests(), async |api, caller: Allowed<View>, ()| {
            Ok(api.broker.requests().list_requests(&caller))
        })
        .serve(op::ended_requests(), async |api, caller: Allowed<View>, ()| {
            api.broker.requests().ended_requests(&caller).await
        })
        .serve(op::answer(), async |api, caller: Allowed<Manage>, (Path(id), Body(answer))| {
            api.broker.requests().answer(&caller, &id, answer).await
        })
        .routes(routes!(check_edit))
}

/// Applies the edit rule to one edit. An allowed check counts as a use.
#[utoipa::path(
    post, path = "/v1/edit/check",
    request_body = EditQuestion,
    responses((status = OK, body = EditVerdict))
)]
async fn check_edit(
    State(broker): State<Broker>,
    request_id: Option<Extension<HttpRequestId>>,
    Body(question): Body<EditQuestion>,
) -> JsonReply<EditVerdict> {
    Ok(Json(broker.calls().check_edit(question, request_id.as_deref()).await?))
}
