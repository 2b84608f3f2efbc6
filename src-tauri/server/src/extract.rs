//! Turns the parts of a request into checked values, or into an error that names the fault.

use std::fmt::Display;
use std::str::FromStr;

use axum::extract::{FromRequest, FromRequestParts, MatchedPath, Request};
use axum::http::request::Parts;
use axum::http::{HeaderMap, header};
use lanyard_api::Secret;
use lanyard_api::operations::{Body, Path, Query};
use lanyard_broker::privilege::Privilege;
use lanyard_broker::{Allowed, Refusal, Verified};
use lanyard_gates::{ConnectionOwner, read_unauthenticated};
use serde::de::DeserializeOwned;
use utoipa::ToSchema;

use crate::connections::connection_of;
use crate::json_body::{self, describe};
use crate::problem::ApiError;
use crate::routes::Api;

/// The holder of a live bearer token.
pub(crate) struct Bearer(pub Verified);

impl FromRequestParts<Api> for Bearer {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, api: &Api) -> Result<Self, ApiError> {
        let token = bearer_token(&parts.headers);
        // The route's pattern, not the caller's path, which could hold anything.
        let route = parts.extensions.get::<MatchedPath>().map_or("", MatchedPath::as_str);
        let caller = api.broker.authenticate(token.as_ref(), route)?;
        let owner =
            if caller.is_admin() { ConnectionOwner::Admin } else { ConnectionOwner::named(caller.owner()) };
        connection_of(&parts.extensions).set_owner(owner);
        Ok(Self(caller))
    }
}

pub(crate) fn bearer_token(headers: &HeaderMap) -> Option<Secret> {
    let (scheme, token) = headers.get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| Secret::from(token.trim()))
}

/// The holder of a live bearer token with the privilege `P`.
impl<P: Privilege> FromRequestParts<Api> for Allowed<P> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, api: &Api) -> Result<Self, ApiError> {
        let Bearer(caller) = Bearer::from_request_parts(parts, api).await?;
        Ok(api.broker.allow(caller)?)
    }
}

/// A JSON object, whatever the Content-Type says: people use bare `curl -d`.
impl<T: DeserializeOwned + ToSchema> FromRequest<Api> for Body<T> {
    type Rejection = ApiError;

    async fn from_request(request: Request, api: &Api) -> Result<Self, ApiError> {
        let undocumented = || Refusal::internal(format!("the OpenAPI document lacks the body {}", T::name()));
        let fields = api.body_fields.get(T::name().as_ref()).ok_or_else(undocumented)?;
        Ok(Self(json_body::parse(&read_unauthenticated(request.into_body()).await?, fields)?))
    }
}

/// A parameter with no value counts as absent.
impl<T: DeserializeOwned> FromRequestParts<Api> for Query<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &Api) -> Result<Self, ApiError> {
        let given = form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes());
        let query = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(given.filter(|(_, value)| !value.is_empty()))
            .finish();
        let parameters = serde_urlencoded::Deserializer::new(form_urlencoded::parse(query.as_bytes()));
        serde_path_to_error::deserialize(parameters).map(Self).map_err(|error| {
            let hint = "Numbers are whole and not negative. Times are RFC 3339, such as 2026-01-31T09:00:00Z, with %2B for +";
            describe(error.path(), &error.inner().to_string()).hint(hint).into()
        })
    }
}

impl<T: FromStr<Err: Display>> FromRequestParts<Api> for Path<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, api: &Api) -> Result<Self, ApiError> {
        let axum::extract::Path::<String>(text) =
            axum::extract::Path::from_request_parts(parts, api)
                .await
                .map_err(|_| Refusal::invalid("the id in the path is not UTF-8"))?;
        Ok(Self(text.parse().map_err(|fault| Refusal::invalid(format!("the name in the path: {fault}")))?))
    }
}
