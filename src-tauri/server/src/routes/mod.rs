//! The routes. Each handler unpacks a request and calls the broker. Nothing is decided here.
//!
//! An admin operation is declared in [`lanyard_api::operations`], and only its handler is here. A route that
//! needs no admin, or whose reply is a stream, is declared on its handler.

mod admin;
mod agents;
mod apps;
mod audit;
mod calls;
mod checks;
mod conditional;
mod edit;
mod gate_settings;
mod gates;
mod openapi;
mod people;
mod runs;
mod sessions;
mod status;
mod storage;
mod tree;
mod upkeep;
mod webhooks;

use std::collections::HashMap;
use std::ops::Deref;
use std::sync::Arc;

use axum::extract::FromRef;
use axum::http::StatusCode;
use axum::{Json, Router};
use lanyard_api::{BodyFields, NO_SUCH_ROUTE};
use lanyard_broker::{Broker, Refusal};
use lanyard_gates::Gates;
use lanyard_policy::Reason;
use lanyard_s3::Gateway;
use tokio_util::sync::CancellationToken;
use utoipa_axum::router::OpenApiRouter;

use self::admin::ServeOperation;
pub(crate) use self::openapi::body_fields;
use crate::login_limiter::LoginLimiter;
use crate::problem::ApiError;
use crate::s3::S3Port;

/// What every handler can reach. It is one `Arc`, since axum clones it more than once for each request.
#[derive(Clone)]
pub struct Api(pub Arc<ApiState>);

pub struct ApiState {
    pub broker: Broker,
    pub gates: Gates,
    pub storage: Gateway,
    pub s3: S3Port,
    /// The port that the API listens on.
    pub port: u16,
    pub login_limiter: LoginLimiter,
    /// The fields of each request body, by the name of its schema.
    pub body_fields: HashMap<String, BodyFields>,
    pub stopping: CancellationToken,
}

type Routes = OpenApiRouter<Api>;
type JsonReply<T> = Result<Json<T>, ApiError>;

/// Every route that the OpenAPI document describes.
pub(crate) fn documented() -> Routes {
    Routes::new()
        .merge(status::routes())
        .merge(sessions::routes())
        .merge(people::routes())
        .merge(apps::routes())
        .merge(agents::routes())
        .merge(runs::routes())
        .merge(checks::routes())
        .merge(tree::routes())
        .merge(audit::routes())
        .merge(calls::routes())
        .merge(webhooks::routes())
        .merge(edit::routes())
        .merge(gate_settings::routes())
        .merge(storage::routes())
        .merge(upkeep::routes())
}

pub(crate) fn router(documented: Routes, api: Api) -> Router {
    let (router, document) = documented.split_for_parts();
    let hint = "GET /v1/openapi.json lists the routes";
    router
        .merge(openapi::route(document))
        .merge(gates::routes())
        .fallback(async move || ApiError::from(Refusal::new(Reason::NotFound, NO_SUCH_ROUTE).hint(hint)))
        .method_not_allowed_fallback(async move || {
            ApiError::with_status(
                StatusCode::METHOD_NOT_ALLOWED,
                Refusal::invalid("this route does not take this method").hint(hint),
            )
        })
        .with_state(api)
}

impl Deref for Api {
    type Target = ApiState;

    fn deref(&self) -> &ApiState {
        &self.0
    }
}

impl FromRef<Api> for Broker {
    fn from_ref(api: &Api) -> Self {
        api.broker.clone()
    }
}
