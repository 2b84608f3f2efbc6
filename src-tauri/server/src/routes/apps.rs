//! Apps, and the launch tokens that are made under them.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use lanyard_api::operations::{self as op, Body, Path};
use lanyard_api::{LaunchToken, NewLaunchToken};
use lanyard_broker::privilege::{Launch, Manage, View};
use lanyard_broker::{Allowed, Broker};
use utoipa_axum::routes;

use super::conditional::Conditional;
use super::{Routes, ServeOperation};
use crate::problem::ApiError;

pub(crate) fn routes() -> Routes {
    Routes::new()
        .serve(op::register_app(), async |api, caller: Allowed<Manage>, Body(new)| {
            api.broker.apps().register_app(&caller, new).await
        })
        .serve(op::list_apps(), async |api, caller: Allowed<View>, ()| {
            api.broker.apps().list_apps(&caller).await
        })
        .serve(op::show_app(), async |api, caller: Allowed<View>, Path(id)| {
            api.broker.apps().app(&caller, id).await
        })
        .serve(op::update_app(), async |api, save: Conditional<Manage>, (Path(id), Body(update))| {
            api.broker.apps().update_app(&save.caller, id, update, save.condition).await
        })
        .serve(op::preview_app_update(), async |api, caller: Allowed<Manage>, (Path(id), Body(update))| {
            api.broker.apps().preview_app_update(&caller, id, update).await
        })
        .serve(op::deregister_app(), async |api, caller: Allowed<Manage>, Path(id)| {
            api.broker.apps().deregister_app(&caller, id).await
        })
        .serve(op::app_usage(), async |api, caller: Allowed<View>, Path(id)| {
            api.broker.audit().app_usage(&caller, id).await
        })
        .serve(op::rotate_app_secret(), async |api, caller: Allowed<Manage>, Path(id)| {
            api.broker.rotation().rotate_app_secret(&caller, id).await
        })
        .serve(op::launch_as_admin(), async |api, caller: Allowed<Manage>, Body(new)| {
            api.broker.launch_tokens().launch_as_admin(&caller, new).await
        })
        .routes(routes!(launch_as_app))
}

/// Makes a launch token inside the caller's ceiling. For an app.
#[utoipa::path(
    post, path = "/v1/app/launch-tokens",
    security(("bearer" = [])),
    request_body = NewLaunchToken,
    responses((status = CREATED, body = LaunchToken))
)]
async fn launch_as_app(
    State(broker): State<Broker>,
    caller: Allowed<Launch>,
    Body(new): Body<NewLaunchToken>,
) -> Result<(StatusCode, Json<LaunchToken>), ApiError> {
    Ok((StatusCode::CREATED, Json(broker.launch_tokens().launch_as_app(&caller, new).await?)))
}
