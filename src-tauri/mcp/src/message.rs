//! A JSON-RPC 2.0 message.

use std::hash::{Hash, Hasher};

use serde::de::DeserializeOwned;
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::json;
use serde_json::value::RawValue;

use crate::envelope::Envelope;
use crate::object::{JsonObject, to_json, without_bom};
use crate::revision;

/// The error codes of JSON-RPC and MCP.
pub mod code {
    /// The message is no valid request.
    pub const INVALID_REQUEST: i64 = -32600;
    /// The method is unknown.
    pub const METHOD_NOT_FOUND: i64 = -32601;
    /// The params are wrong. From 2026-07-28, also a resource that is not found.
    pub const INVALID_PARAMS: i64 = -32602;
    /// The request failed for another reason.
    pub const INTERNAL_ERROR: i64 = -32603;
    /// Before 2026-07-28: no resource has this URI.
    pub const RESOURCE_NOT_FOUND: i64 = -32002;
    /// An HTTP header differs from the member that it repeats.
    pub const HEADER_MISMATCH: i64 = -32020;
    /// The request needs a capability that the client did not declare.
    pub const MISSING_CLIENT_CAPABILITY: i64 = -32021;
    /// The protocol revision is not served.
    pub const UNSUPPORTED_REVISION: i64 = -32022;
}

/// One message. Batches are not supported.
pub enum Message {
    /// It has a method and an id.
    Request(Request),
    /// It has a method and no id.
    Notification(Notification),
    /// It has a result or an error.
    Response(Response),
}

/// A message that expects a response.
pub struct Request {
    /// What the response will repeat.
    pub id: RequestId,
    /// Such as `tools/call`.
    pub method: String,
    /// Empty if there were none.
    pub params: JsonObject,
}

/// A message that gets no response.
#[derive(Clone)]
pub struct Notification {
    /// Such as `notifications/progress`.
    pub method: String,
    /// Empty if there were none.
    pub params: JsonObject,
}

/// The answer to a request.
pub struct Response {
    /// An error has none if the request's could not be read.
    pub id: Option<RequestId>,
    /// Its `result` or its `error`.
    pub outcome: Outcome,
}

/// A response's `result` or `error`.
pub type Outcome = Result<JsonObject, JsonObject>;

/// A string or a number, as it was written.
#[derive(Clone, Serialize)]
pub struct RequestId(Box<RawValue>);

impl Message {
    /// Returns `None` unless `bytes` are exactly one message.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let Envelope { jsonrpc, id, method, params, result, error } =
            serde_json::from_slice(without_bom(bytes)).ok()?;
        if read::<String>(jsonrpc)? != "2.0" {
            return None;
        }
        if method.is_none() {
            let outcome = match read(error) {
                Some(error) => Err(error),
                None => Ok(read::<Option<JsonObject>>(result)?.unwrap_or_default()),
            };
            return Some(Self::Response(Response { id: id.and_then(RequestId::new), outcome }));
        }
        let method = read(method)?;
        let params = match params.map(RawValue::get) {
            None | Some("null") => JsonObject::default(),
            Some(params) => JsonObject::parse(params)?,
        };
        Some(match id {
            None => Self::Notification(Notification { method, params }),
            Some(id) => Self::Request(Request { id: RequestId::new(id)?, method, params }),
        })
    }

    /// The message on one line, with its line ending.
    pub fn to_line(&self) -> String {
        self.to_text() + "\n"
    }

    /// The message on one line, with no line ending.
    pub fn to_text(&self) -> String {
        let text = String::from(Box::<str>::from(to_json(self)));
        // In JSON a line break can only be white space. Left in, it would split the message on a pipe, and the
        // part after it could be read as a second message that nobody judged.
        if text.contains('\n') || text.contains('\r') { text.replace(['\n', '\r'], " ") } else { text }
    }
}

/// The member, if it is there and is a `T`.
fn read<T: DeserializeOwned>(member: Option<&RawValue>) -> Option<T> {
    serde_json::from_str(member?.get()).ok()
}

impl Serialize for Message {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut envelope = serializer.serialize_map(None)?;
        envelope.serialize_entry("jsonrpc", "2.0")?;
        match self {
            Self::Request(Request { id, method, params }) => {
                envelope.serialize_entry("id", id)?;
                envelope.serialize_entry("method", method)?;
                envelope.serialize_entry("params", params)?;
            }
            Self::Notification(Notification { method, params }) => {
                envelope.serialize_entry("method", method)?;
                envelope.serialize_entry("params", params)?;
            }
            Self::Response(Response { id, outcome }) => {
                if let Some(id) = id {
                    envelope.serialize_entry("id", id)?;
                }
                match outcome {
                    Ok(result) => envelope.serialize_entry("result", result)?,
                    Err(error) => envelope.serialize_entry("error", error)?,
                }
            }
        }
        envelope.end()
    }
}

impl Request {
    /// `params._meta`, or an empty object.
    pub fn meta(&self) -> JsonObject {
        self.params.get("_meta").unwrap_or_default()
    }

    /// The protocol revision that the request itself names, as all do from 2026-07-28.
    pub fn revision(&self) -> Option<String> {
        self.meta().get(revision::META_REVISION)
    }
}

impl Notification {
    /// One with no params.
    pub fn new(method: &str) -> Self {
        Self { method: method.into(), params: JsonObject::default() }
    }

    /// Says that the list of a server's `tools`, `prompts` or `resources` has changed.
    pub fn list_changed(list: &str) -> Self {
        Self::new(&format!("notifications/{list}/list_changed"))
    }

    /// Tells the other side that the request `id` is no longer wanted.
    pub fn cancel(id: &RequestId) -> Self {
        Self { method: "notifications/cancelled".into(), params: JsonObject::default().with("requestId", id) }
    }

    /// The request that this cancels, if it is a cancellation.
    pub fn cancelled_request(&self) -> Option<RequestId> {
        RequestId::new(self.params.raw("requestId").filter(|_| self.method == "notifications/cancelled")?)
    }
}

impl Response {
    /// An `error` member.
    pub fn error(code: i64, message: &str) -> JsonObject {
        JsonObject::default().with("code", code).with("message", message)
    }

    /// How a request of `method` fails with `text`. A tool call gets a result, which the agent's model reads.
    pub fn failure(method: &str, text: &str) -> Outcome {
        if method != "tools/call" {
            return Err(Self::error(code::INTERNAL_ERROR, text));
        }
        Ok(JsonObject::default()
            .with("content", json!([{"type": "text", "text": text}]))
            .with("isError", true))
    }
}

impl RequestId {
    /// Returns `None` unless `json` is a string or a number.
    pub fn new(json: &RawValue) -> Option<Self> {
        let is_id = json.get().starts_with(|first: char| matches!(first, '"' | '-' | '0'..='9'));
        is_id.then(|| Self(json.to_owned()))
    }

    /// The text, if it is a string.
    pub fn as_text(&self) -> Option<String> {
        serde_json::from_str(self.0.get()).ok()
    }

    /// The number that this was made from. Some servers give it back as a string.
    pub fn as_number(&self) -> Option<u64> {
        self.0.get().trim_matches('"').parse().ok()
    }
}

impl From<u64> for RequestId {
    fn from(number: u64) -> Self {
        Self(to_json(&number))
    }
}

impl From<&str> for RequestId {
    fn from(text: &str) -> Self {
        Self(to_json(&text))
    }
}

impl PartialEq for RequestId {
    fn eq(&self, other: &Self) -> bool {
        self.0.get() == other.0.get()
    }
}

impl Eq for RequestId {}

impl Hash for RequestId {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.get().hash(state);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn relayed(text: &str) -> Option<String> {
        Message::parse(text.as_bytes()).map(|message| message.to_text())
    }

    #[test]
    fn a_message_is_relayed_as_it_was_written() {
        let values = r#"[1.10, 1e999, -0, 123456789012345678901234567890, "\u00e9\ud83d"]"#;
        for text in [
            format!(
                r#"{{"jsonrpc":"2.0","id":18446744073709551616,"method":"m","params":{{"v":{values}}}}}"#
            ),
            format!(r#"{{"jsonrpc":"2.0","method":"m","params":{{"v":{values}}}}}"#),
            format!(r#"{{"jsonrpc":"2.0","id":"\u0061","result":{{"v":{values}}}}}"#),
            format!(r#"{{"jsonrpc":"2.0","error":{{"code":1,"data":{values}}}}}"#),
        ] {
            assert_eq!(relayed(&text), Some(text));
        }
    }

    #[test]
    fn a_member_is_found_however_its_name_is_escaped() {
        let text = r#"{"other":[1],"jsonrpc":"2\u002e0","\u0069d":1,"method":"a","m\u0065thod":"b"}"#;
        assert_eq!(relayed(text).unwrap(), r#"{"jsonrpc":"2.0","id":1,"method":"b","params":{}}"#);
    }

    #[test]
    fn a_relayed_message_is_one_line() {
        let text = "{\"jsonrpc\":\"2.0\",\"method\":\"m\",\"params\":{\"v\":[\n{\"a\":\"\\n\"}\r]}}";
        assert_eq!(relayed(text).unwrap(), r#"{"jsonrpc":"2.0","method":"m","params":{"v":[ {"a":"\n"} ]}}"#);
    }

    #[test]
    fn other_json_is_no_message() {
        for text in [
            r#"[{"jsonrpc":"2.0","id":1,"method":"m"}]"#,
            r#"["2.0",1,"m"]"#,
            r#"{"id":1,"method":"m"}"#,
            r#"{"jsonrpc":"2.0","id":null,"method":"m"}"#,
            r#"{"jsonrpc":"2.0","id":{},"method":"m"}"#,
            r#"{"jsonrpc":"2.0","id":1,"method":7}"#,
            r#"{"jsonrpc":"2.0","id":1,"method":"m","params":[]}"#,
            r#"{"jsonrpc":"2.0","id":1}"#,
            r#"{"jsonrpc":"2.0","id":1,"result":{}} {}"#,
        ] {
            assert_eq!(relayed(text), None, "{text}");
        }
    }
}
