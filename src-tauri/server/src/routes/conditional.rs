//! The caller of a save that can name the version that it replaces.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use lanyard_api::SaveCondition;
use lanyard_api::operations::Query;
use lanyard_broker::Allowed;
use lanyard_broker::privilege::{Grant, Privilege};
use utoipa::IntoParams;
use utoipa::openapi::path::{OperationBuilder, ParameterIn};

use super::Api;
use super::admin::Authenticates;
use crate::problem::ApiError;

pub(crate) struct Conditional<P = Grant> {
    pub caller: Allowed<P>,
    pub condition: SaveCondition,
}

impl<P: Privilege> FromRequestParts<Api> for Conditional<P> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, api: &Api) -> Result<Self, ApiError> {
        let caller = Allowed::from_request_parts(parts, api).await?;
        let Query(condition) = Query::from_request_parts(parts, api).await?;
        Ok(Self { caller, condition })
    }
}

impl<P: Privilege + 'static> Authenticates for Conditional<P> {
    fn parameters(entry: OperationBuilder) -> OperationBuilder {
        entry.parameters(Some(SaveCondition::into_params(|| Some(ParameterIn::Query))))
    }
}
