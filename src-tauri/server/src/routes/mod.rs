//! Each handler unpacks a request and calls the broker. Nothing is decided here.

mod agents;
mod apps;
mod checks;
mod edit;
mod gates;
mod gating;
mod openapi;
mod reading;
mod revocation;
mod sessions;
mod status;
mod storage;
mod upkeep;

use std::ops::Deref;
use std::sync::Arc;

use axum::extract::FromRef;
use axum::http::StatusCode;
use axum::{Json, Router};
use lanyard_api::NO_SUCH_ROUTE;
use lanyard_broker::{Broker, Refusal};
use lanyard_gates::Gates;
use lanyard_policy::Reason;
use lanyard_s3::Gateway;
use tokio_util::sync::CancellationToken;
use utoipa_axum::router::OpenApiRouter;

use crate::login_limiter::LoginLimiter;
use crate::problem::ApiError;
use crate::s3::S3Port;

/// Every request clones it, more than once.
#[derive(Clone)]
pub struct Api(pub Arc<ApiState>);

pub struct ApiState {
    pub broker: Broker,
    pub gates: Gates,
    pub storage: Gateway,
    pub s3: S3Port,
    pub login_limiter: LoginLimiter,
    pub stopping: CancellationToken,
}

type Routes = OpenApiRouter<Api>;
type JsonReply<T> = Result<Json<T>, ApiError>;
type Created<T> = Result<(StatusCode, Json<T>), ApiError>;

pub fn router(api: Api) -> Router {
    let (router, document) = Routes::new()
        .merge(status::routes())
        .merge(sessions::routes())
        .merge(apps::routes())
        .merge(agents::routes())
        .merge(checks::routes())
        .merge(revocation::routes())
        .merge(edit::routes())
        .merge(gates::routes())
        .merge(gating::routes())
        .merge(storage::routes())
        .merge(upkeep::routes())
        .merge(reading::routes())
        .split_for_parts();
    let hint = "GET /v1/openapi.json lists the routes";
    router
        .merge(openapi::route(document))
        .merge(gates::passages())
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
