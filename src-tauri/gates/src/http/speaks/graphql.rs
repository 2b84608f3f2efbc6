//! The ways in which GraphQL is sent over HTTP. Only a request that every server would read alike is understood.

use std::collections::BTreeSet;

use axum::http::{HeaderMap, Method};
use lanyard_mcp::{JsonObject, to_json};
use lanyard_policy::check_json;
use percent_encoding::percent_decode_str;
use serde_json::value::RawValue;

use super::Meaning;
use super::graphql_document::Document;
use crate::http::body::{RequestBody, is_plain_utf8};
use crate::http::route::Route;

const MAX_BATCH: usize = 100;
const MAX_DOCUMENT_BYTES: usize = 1 << 20;

/// The same host may have other routes, which would act on a POST whatever its body says.
pub(super) fn is_endpoint(route: &Route) -> bool {
    route.path() == "/" || route.path().trim_end_matches('/').ends_with("/graphql")
}

pub(super) fn meaning(
    route: &Route,
    headers: &HeaderMap,
    body: &RequestBody,
    token_argument: &str,
) -> Meaning {
    let known = requests(route, headers, body).and_then(|requests| known(&requests, token_argument));
    known.unwrap_or(Meaning::Unknown { is_edit: true, hidden: &["fields", "variables"] })
}

/// Each request of a batch, or the only one, as its JSON form has it.
fn requests(route: &Route, headers: &HeaderMap, body: &RequestBody) -> Option<Vec<JsonObject>> {
    let text = str::from_utf8(body.whole()?).ok().filter(|_| is_endpoint(route) && is_plain_utf8(headers))?;
    match (&route.method, route.query(), body.media_type()) {
        (&Method::GET, Some(query), _) if text.is_empty() => Some(vec![from_query(query)?]),
        (&Method::POST, None, "application/graphql") => Some(vec![JsonObject::default().with("query", text)]),
        (&Method::POST, None, "application/json") => match serde_json::from_str::<Vec<&RawValue>>(text) {
            Ok(batch) if batch.len() > MAX_BATCH => None,
            Ok(batch) => batch.into_iter().map(|request| JsonObject::parse(request.get())).collect(),
            Err(_) => Some(vec![JsonObject::parse(text)?]),
        },
        _ => None,
    }
}

fn from_query(query: &str) -> Option<JsonObject> {
    let mut request = JsonObject::default();
    for pair in query.split('&') {
        // Older servers also split at a semicolon.
        let (name, value) =
            pair.split_once('=').filter(|(name, _)| !request.contains(name) && !pair.contains(';'))?;
        let value = percent_decode_str(&value.replace('+', " ")).decode_utf8().ok()?.into_owned();
        match name {
            "query" | "operationName" => request.set(name, value),
            "variables" | "extensions" if check_json(&value).is_ok() => {
                request.set(name, RawValue::from_string(value).ok()?);
            }
            _ => return None,
        }
    }
    Some(request)
}

fn known(requests: &[JsonObject], token_argument: &str) -> Option<Meaning> {
    let (mut is_read, mut fields, mut room) = (true, BTreeSet::new(), MAX_DOCUMENT_BYTES);
    let (mut documents, mut variables) = (Vec::new(), Vec::new());
    for request in requests {
        // Any other member could name a persisted query, which the server may run in place of the document.
        let is_plain = request.iter().all(|(name, json)| match name {
            "query" | "operationName" | "variables" => true,
            "extensions" => json.get() == "null" || names_only_the_client(json),
            other => other == token_argument,
        });
        let text: String = request.get("query").filter(|_| is_plain)?;
        room = room.checked_sub(text.len())?;
        let document = Document::parse(&text)?;
        is_read &= document.only_queries;
        fields.extend(document.fields);
        documents.push(text);
        let given = request.raw("variables").map(RawValue::get).filter(|json| *json != "null");
        variables.push(JsonObject::parse(given.unwrap_or("{}"))?);
    }
    let variables = match variables.as_slice() {
        [] => return None,
        [only] => to_json(only),
        batch => to_json(&batch),
    };
    let arguments =
        JsonObject::default().with("fields", fields).with("variables", variables).with("query", documents);
    Some(Meaning::Known { is_read, arguments, push: None })
}

/// Apollo Client says its own version in every request.
fn names_only_the_client(extensions: &RawValue) -> bool {
    JsonObject::parse(extensions.get())
        .is_some_and(|members| members.iter().all(|(name, _)| name == "clientLibrary"))
}
