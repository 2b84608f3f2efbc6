//! Turns the parts of a request into checked values, or into an error that names the fault.

use std::fmt::Display;
use std::str::FromStr;

use axum::extract::{FromRequest, FromRequestParts, MatchedPath, Path, Request};
use axum::http::header;
use axum::http::request::Parts;
use lanyard_api::Secret;
use lanyard_broker::privilege::Privilege;
use lanyard_broker::{Allowed, Refusal, Verified};
use lanyard_gates::read_unauthenticated;
use serde::de::{DeserializeOwned, IgnoredAny};

use crate::connections::mark_authenticated;
use crate::problem::ApiError;
use crate::routes::Api;

/// The holder of a live bearer token.
pub struct Bearer(pub Verified);

/// The holder of a live bearer token with the privilege `P`.
pub struct Caller<P>(pub Allowed<P>);

/// A JSON object, whatever the Content-Type says: people use bare `curl -d`.
pub struct Body<T>(pub T);

/// The query string. A parameter with no value counts as absent.
pub struct Filter<T>(pub T);

/// The `{id}` in the path.
pub struct Id(pub String);

/// The `{name}` in the path.
pub struct Named<T>(pub T);

impl FromRequestParts<Api> for Bearer {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, api: &Api) -> Result<Self, ApiError> {
        let token = parts.headers.get(header::AUTHORIZATION).and_then(|value| {
            let (scheme, token) = value.to_str().ok()?.split_once(' ')?;
            scheme.eq_ignore_ascii_case("bearer").then(|| Secret::from(token.trim()))
        });
        // The route's pattern, not the caller's path, which could hold anything.
        let route = parts.extensions.get::<MatchedPath>().map_or("", MatchedPath::as_str);
        let caller = api.broker.authenticate(token.as_ref(), route)?;
        mark_authenticated(parts.extensions.get());
        Ok(Self(caller))
    }
}

impl<P: Privilege> FromRequestParts<Api> for Caller<P> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, api: &Api) -> Result<Self, ApiError> {
        let Bearer(caller) = Bearer::from_request_parts(parts, api).await?;
        Ok(Self(api.broker.allow(caller)?))
    }
}

impl<T: DeserializeOwned> FromRequest<Api> for Body<T> {
    type Rejection = ApiError;

    async fn from_request(request: Request, _: &Api) -> Result<Self, ApiError> {
        Ok(Self(parse_json(&read_unauthenticated(request.into_body()).await?)?))
    }
}

impl<T: DeserializeOwned> FromRequestParts<Api> for Filter<T> {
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

impl FromRequestParts<Api> for Id {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, api: &Api) -> Result<Self, ApiError> {
        let Path(id) = Path::from_request_parts(parts, api)
            .await
            .map_err(|_| Refusal::invalid("the id in the path is not UTF-8"))?;
        Ok(Self(id))
    }
}

impl<T: FromStr<Err: Display>> FromRequestParts<Api> for Named<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, api: &Api) -> Result<Self, ApiError> {
        let Id(name) = Id::from_request_parts(parts, api).await?;
        Ok(Self(name.parse().map_err(|fault| Refusal::invalid(format!("the name in the path: {fault}")))?))
    }
}

fn parse_json<T: DeserializeOwned>(body: &[u8]) -> Result<T, Refusal> {
    let not_utf8 = || {
        Refusal::invalid("the body is not UTF-8 text").hint("Save it as UTF-8, not as UTF-16 or a code page")
    };
    let text = std::str::from_utf8(body).map_err(|_| not_utf8())?.trim_start_matches('\u{feff}');
    let is_an_object = text.trim_start().starts_with('{');
    if is_an_object && let Ok(value) = serde_json::from_str(text) {
        return Ok(value);
    }
    if text.contains('\0') {
        return Err(not_utf8());
    }
    // No body will do where every field has a default.
    if let (true, Ok(defaults)) = (text.trim().is_empty(), serde_json::from_str("{}")) {
        return Ok(defaults);
    }
    if !is_an_object {
        return Err(Refusal::invalid("the body must be a JSON object")
            .hint("GET /v1/openapi.json describes each route's fields"));
    }
    // Keeping track of the field is slow, so only a body with a fault is read that way.
    let malformed =
        |error: &serde_json::Error| Refusal::invalid(format!("the body is not valid JSON: {error}"));
    let mut json = serde_json::Deserializer::from_str(text);
    let value = serde_path_to_error::deserialize(&mut json).map_err(|error| {
        // serde_json calls it a syntax error when a word such as `kind` is not a string.
        if !error.inner().is_data() && serde_json::from_str::<IgnoredAny>(text).is_err() {
            return malformed(error.inner());
        }
        let message = error.inner().to_string();
        describe(error.path(), message.rsplit_once(" at line ").map_or(&message, |(message, _)| message))
    })?;
    json.end().map_err(|error| malformed(&error))?;
    Ok(value)
}

/// Names the field and what it should be. serde also quotes what it found, which could be a secret.
fn describe(path: &serde_path_to_error::Path, message: &str) -> Refusal {
    let quotes_input =
        ["invalid type", "invalid value", "unknown variant"].iter().any(|start| message.starts_with(start));
    let fault = match message.rsplit_once(", expected ").filter(|_| quotes_input) {
        Some((_, "i64")) => "must be a whole number".into(),
        Some((_, "u64")) => "must be a whole number, and not negative".into(),
        Some((_, "a sequence")) => "must be a list".into(),
        Some((_, expected)) => format!("must be {expected}"),
        None if message.starts_with("invalid digit") => "must be a whole number, and not negative".into(),
        None if message.starts_with("failed to ") => "must be a time".into(),
        None if message == "expected value" => "must be one of its words, as a string".into(),
        None => lanyard_broker::withhold_secret(message).to_owned(),
    };
    Refusal::invalid(if path.iter().next().is_some() { format!("{path}: {fault}") } else { fault })
}
