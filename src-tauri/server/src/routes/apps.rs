use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use lanyard_api::{App, AppUpdate, Apps, LaunchToken, NewApp, NewLaunchToken, Preview, RegisteredApp};
use lanyard_broker::Broker;
use lanyard_broker::privilege::{Grant, Launch, Read, Revoke};
use utoipa_axum::routes;

use super::{Created, JsonReply, Routes};
use crate::extract::{Body, Caller, Id};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(register_app, list_apps))
        .routes(routes!(show_app, update_app, deregister_app))
        .routes(routes!(preview_app_update))
        .routes(routes!(launch_as_app))
        .routes(routes!(launch_as_admin))
}

/// Registers an app with a ceiling. For an admin.
#[utoipa::path(
    post, path = "/v1/admin/apps",
    security(("bearer" = [])),
    request_body = NewApp,
    responses((status = CREATED, body = RegisteredApp))
)]
async fn register_app(
    State(broker): State<Broker>,
    Caller(caller): Caller<Grant>,
    Body(new): Body<NewApp>,
) -> Created<RegisteredApp> {
    Ok((StatusCode::CREATED, Json(broker.apps().register_app(&caller, new).await?)))
}

/// Lists apps, recently deregistered ones included. For an admin.
#[utoipa::path(
    get, path = "/v1/admin/apps",
    security(("bearer" = [])),
    responses((status = OK, body = Apps))
)]
async fn list_apps(State(broker): State<Broker>, Caller(caller): Caller<Read>) -> JsonReply<Apps> {
    Ok(Json(broker.apps().list_apps(&caller).await?))
}

/// Shows one app. For an admin.
#[utoipa::path(
    get, path = "/v1/admin/apps/{id}",
    security(("bearer" = [])),
    params(("id" = String, Path)),
    responses((status = OK, body = App))
)]
async fn show_app(State(broker): State<Broker>, Caller(caller): Caller<Read>, Id(id): Id) -> JsonReply<App> {
    Ok(Json(broker.apps().app(&caller, id).await?))
}

/// Changes an app. A lower ceiling ends what no longer fits. For an admin.
#[utoipa::path(
    put, path = "/v1/admin/apps/{id}",
    security(("bearer" = [])),
    params(("id" = String, Path)),
    request_body = AppUpdate,
    responses((status = OK, body = App))
)]
async fn update_app(
    State(broker): State<Broker>,
    Caller(caller): Caller<Grant>,
    Id(id): Id,
    Body(update): Body<AppUpdate>,
) -> JsonReply<App> {
    Ok(Json(broker.apps().update_app(&caller, id, update).await?))
}

/// What the same change would end. For an admin.
#[utoipa::path(
    post, path = "/v1/admin/apps/{id}/preview",
    security(("bearer" = [])),
    params(("id" = String, Path)),
    request_body = AppUpdate,
    responses((status = OK, body = Preview))
)]
async fn preview_app_update(
    State(broker): State<Broker>,
    Caller(caller): Caller<Read>,
    Id(id): Id,
    Body(update): Body<AppUpdate>,
) -> JsonReply<Preview> {
    Ok(Json(broker.apps().preview_app_update(&caller, id, update).await?))
}

/// Deregisters an app, and ends all below it. For an admin.
#[utoipa::path(
    delete, path = "/v1/admin/apps/{id}",
    security(("bearer" = [])),
    params(("id" = String, Path)),
    responses((status = OK, body = App))
)]
async fn deregister_app(
    State(broker): State<Broker>,
    Caller(caller): Caller<Revoke>,
    Id(id): Id,
) -> JsonReply<App> {
    Ok(Json(broker.apps().deregister_app(&caller, id).await?))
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
    Caller(caller): Caller<Launch>,
    Body(new): Body<NewLaunchToken>,
) -> Created<LaunchToken> {
    Ok((StatusCode::CREATED, Json(broker.launch_tokens().launch_as_app(&caller, new).await?)))
}

/// Makes a launch token inside the ceiling of the app it names. For an admin.
#[utoipa::path(
    post, path = "/v1/admin/launch-tokens",
    security(("bearer" = [])),
    request_body = NewLaunchToken,
    responses((status = CREATED, body = LaunchToken))
)]
async fn launch_as_admin(
    State(broker): State<Broker>,
    Caller(caller): Caller<Grant>,
    Body(new): Body<NewLaunchToken>,
) -> Created<LaunchToken> {
    Ok((StatusCode::CREATED, Json(broker.launch_tokens().launch_as_admin(&caller, new).await?)))
}
