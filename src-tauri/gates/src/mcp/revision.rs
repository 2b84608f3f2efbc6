//! Works out which protocol revision a caller speaks, and puts answers in that revision's form.
//!
//! The server behind the gate may speak another, so this is the one place where the two are reconciled.

use axum::http::{HeaderMap, StatusCode};
use lanyard_mcp::revision::{
    LAST_WITH_INITIALIZE, META_CLIENT_CAPABILITIES, META_REVISION, META_SERVER_INFO, SERVED, is_stateless,
};
use lanyard_mcp::{JsonObject, Outcome, Request, Response, code, headers, to_json};
use serde_json::json;
use serde_json::value::RawValue;

/// What the protocol has a server assume of a request that names no revision.
const UNNAMED: &str = "2025-03-26";

/// The revision of one request.
#[derive(Clone, Copy)]
pub(super) struct CallerRevision(&'static str);

impl CallerRevision {
    /// Returns a JSON-RPC error if the revision is not served, or if the headers disagree with the message.
    pub(super) fn of(request: &Request, head: &HeaderMap) -> Result<Self, JsonObject> {
        let in_header = head.get(headers::REVISION).map(|value| String::from_utf8_lossy(value.as_bytes()));
        if request.method == "initialize" {
            return Self::negotiate(request, in_header.as_deref());
        }
        let (meta, mismatch) = (request.meta(), |header| {
            Response::error(
                code::HEADER_MISMATCH,
                &format!("the header {header} must be there once, and match the message"),
            )
        });
        let in_meta: Option<String> = meta.get(META_REVISION);
        if in_meta.is_some() && in_meta.as_deref() != in_header.as_deref() {
            return Err(mismatch(headers::REVISION));
        }
        let asked = in_header.as_deref().unwrap_or(UNNAMED);
        let revision = SERVED.into_iter().find(|&served| served == asked).map(Self).ok_or_else(|| {
            Response::error(code::UNSUPPORTED_REVISION, "Unsupported protocol version")
                .with("data", json!({"requested": asked, "supported": SERVED}))
        })?;
        if revision.is_stateless()
            && let Some(header) = headers::find_mismatch(request, head)
        {
            return Err(mismatch(header));
        }
        let has_meta = in_meta.is_some() && meta.get::<JsonObject>(META_CLIENT_CAPABILITIES).is_some();
        if !has_meta && (revision.is_stateless() || request.method == "server/discover") {
            let detail = format!("the request's _meta needs {META_REVISION} and {META_CLIENT_CAPABILITIES}");
            return Err(Response::error(code::INVALID_PARAMS, &detail));
        }
        Ok(revision)
    }

    /// `initialize` gets the revision that it asks for, or else the newest that has `initialize`.
    fn negotiate(request: &Request, in_header: Option<&str>) -> Result<Self, JsonObject> {
        let asked: String = (request.params.get("protocolVersion")).ok_or_else(|| {
            Response::error(code::INVALID_PARAMS, "initialize needs params.protocolVersion")
        })?;
        if in_header.is_some_and(|in_header| in_header != asked) {
            let detail = format!("the header {} differs from params.protocolVersion", headers::REVISION);
            return Err(Response::error(code::INVALID_REQUEST, &detail));
        }
        let agreed = SERVED.into_iter().find(|&served| served == asked && !is_stateless(served));
        Ok(Self(agreed.unwrap_or(LAST_WITH_INITIALIZE)))
    }

    pub(super) fn name(self) -> &'static str {
        self.0
    }

    pub(super) fn is_stateless(self) -> bool {
        is_stateless(self.0)
    }

    /// The answer to a request of `method`, as this revision has it.
    pub(super) fn adapt(self, method: &str, outcome: Outcome) -> Outcome {
        match outcome {
            Ok(result) if self.is_stateless() || method == "server/discover" => {
                Ok(for_stateless(method, result))
            }
            Ok(result) if method == "initialize" => Ok(result.with("protocolVersion", self.0)),
            Ok(result) => Ok(for_older(method, result)),
            Err(error) if self.is_stateless() && error.get("code") == Some(code::RESOURCE_NOT_FOUND) => {
                Err(error.with("code", code::INVALID_PARAMS))
            }
            Err(error) => Err(error),
        }
    }

    /// From 2026-07-28, some errors have an HTTP status of their own.
    pub(super) fn status(self, outcome: &Outcome) -> StatusCode {
        match outcome.as_ref().err().filter(|_| self.is_stateless()).and_then(|error| error.get("code")) {
            Some(code::METHOD_NOT_FOUND) => StatusCode::NOT_FOUND,
            Some(code::HEADER_MISMATCH | code::MISSING_CLIENT_CAPABILITY | code::UNSUPPORTED_REVISION) => {
                StatusCode::BAD_REQUEST
            }
            _ => StatusCode::OK,
        }
    }
}

fn for_stateless(method: &str, mut result: JsonObject) -> JsonObject {
    if result.get::<String>("resultType").is_some_and(|kind| kind != "complete") {
        return result;
    }
    if method == "server/discover" {
        let meta: JsonObject = result.get("_meta").unwrap_or_default();
        let meta = meta.with(META_SERVER_INFO, result.remove("serverInfo"));
        result = result.with("supportedVersions", SERVED).with("_meta", meta);
    }
    if method.ends_with("/list") || matches!(method, "resources/read" | "server/discover") {
        for (hint, default) in [("ttlMs", json!(0)), ("cacheScope", json!("private"))] {
            if !result.contains(hint) {
                result.set(hint, default);
            }
        }
    }
    result.with("resultType", "complete")
}

/// Before 2026-07-28 a result has no caching hints, and a tool's structured output can only be an object.
fn for_older(method: &str, mut result: JsonObject) -> JsonObject {
    result.remove("resultType");
    result.remove("ttlMs");
    result.remove("cacheScope");
    if let Some(mut tools) =
        (method == "tools/list").then(|| result.get::<Vec<JsonObject>>("tools")).flatten()
    {
        for tool in &mut tools {
            let kind = tool.get::<JsonObject>("outputSchema").and_then(|schema| schema.get::<String>("type"));
            if kind.as_deref() != Some("object") {
                tool.remove("outputSchema");
            }
        }
        result.set("tools", tools);
    }
    if result.raw("structuredContent").is_some_and(|value| !value.get().starts_with('{'))
        && let Some(value) = result.remove("structuredContent").filter(|value| value.get() != "null")
    {
        let mut content: Vec<Box<RawValue>> = result.get("content").unwrap_or_default();
        if !content.first().is_some_and(|block| is_text_of(block, &value)) {
            content.insert(0, to_json(&json!({"type": "text", "text": value.get()})));
        }
        result.set("content", content);
    }
    result
}

/// Whether the content `block` is `value` again, as text.
fn is_text_of(block: &RawValue, value: &RawValue) -> bool {
    let parse = |json: &str| serde_json::from_str::<serde_json::Value>(json).ok();
    let text = JsonObject::parse(block.get()).and_then(|block| block.get::<String>("text"));
    text.and_then(|text| parse(&text)).is_some_and(|text| Some(text) == parse(value.get()))
}

#[cfg(test)]
mod tests {
    use axum::http::{HeaderName, HeaderValue};
    use lanyard_mcp::revision::STATELESS;
    use serde_json::Value;

    use super::*;

    fn revision_of(
        method: &str,
        params: Value,
        head: &[(&'static str, &'static str)],
    ) -> Result<&'static str, i64> {
        let request = Request {
            id: 1.into(),
            method: method.into(),
            params: JsonObject::parse(&params.to_string()).unwrap(),
        };
        let head = head
            .iter()
            .map(|&(name, value)| (HeaderName::from_static(name), HeaderValue::from_static(value)));
        CallerRevision::of(&request, &head.collect())
            .map(|revision| revision.0)
            .map_err(|error| error.get("code").unwrap())
    }

    fn adapted(revision: &'static str, method: &str, result: &str) -> String {
        to_json(&CallerRevision(revision).adapt(method, Ok(JsonObject::parse(result).unwrap())).ok())
            .to_string()
    }

    #[test]
    fn a_stateless_request_needs_its_meta_and_its_headers() {
        let meta = json!({"_meta": {META_REVISION: STATELESS, META_CLIENT_CAPABILITIES: {}}});
        let head = [(headers::REVISION, STATELESS), (headers::METHOD, "tools/list")];
        assert_eq!(revision_of("tools/list", meta.clone(), &head), Ok(STATELESS));
        assert_eq!(revision_of("tools/list", meta.clone(), &head[..1]), Err(code::HEADER_MISMATCH));
        assert_eq!(revision_of("tools/list", meta, &head[1..]), Err(code::HEADER_MISMATCH));
        assert_eq!(revision_of("tools/list", json!({}), &head), Err(code::INVALID_PARAMS));
        assert_eq!(revision_of("server/discover", json!({}), &[]), Err(code::INVALID_PARAMS));
    }

    #[test]
    fn an_older_request_needs_neither() {
        assert_eq!(revision_of("tools/list", json!({}), &[]), Ok(UNNAMED));
        let unknown = [(headers::REVISION, "1999-01-01")];
        assert_eq!(revision_of("tools/list", json!({}), &unknown), Err(code::UNSUPPORTED_REVISION));
        let asks_for_stateless = json!({"protocolVersion": STATELESS});
        assert_eq!(revision_of("initialize", asks_for_stateless.clone(), &[]), Ok(LAST_WITH_INITIALIZE));
        assert_eq!(revision_of("initialize", asks_for_stateless, &unknown), Err(code::INVALID_REQUEST));
    }

    #[test]
    fn an_older_caller_gets_output_that_is_no_object_as_text() {
        let result = r#"{"content":[],"structuredContent":[1.10]}"#;
        assert_eq!(
            adapted(UNNAMED, "tools/call", result),
            r#"{"content":[{"type":"text","text":"[1.10]"}]}"#
        );
        assert!(adapted(STATELESS, "tools/call", result).contains(r#""structuredContent":[1.10]"#));
        let repeated = r#"{"content":[{"text":"[ 1 ]"}],"structuredContent":[1]}"#;
        assert_eq!(adapted(UNNAMED, "tools/call", repeated), r#"{"content":[{"text":"[ 1 ]"}]}"#);
        let tools =
            r#"{"tools":[{"outputSchema":{"type":"array"}},{"outputSchema":{"type":"object"}}],"ttlMs":5}"#;
        assert_eq!(
            adapted(UNNAMED, "tools/list", tools),
            r#"{"tools":[{},{"outputSchema":{"type":"object"}}]}"#
        );
    }
}
