use axum::body::{Body, BodyDataStream, Bytes, HttpBody};
use axum::http::{HeaderMap, header};
use indexmap::IndexMap;
use lanyard_broker::Refusal;
use lanyard_broker::calls::Showing;
use serde_json::Value;
use serde_json::value::{RawValue, to_raw_value};

use super::route::{METHOD_FIELD, names_a_method};
use crate::body::{read_start, read_whole, without_bom};
use crate::loaded::TokenAction;

/// Bodies up to this size are read whole even if they do not claim to be JSON, and before a person is asked.
const SMALL_BYTES: usize = 1024 * 1024;
const FORM: &str = "application/x-www-form-urlencoded";

/// A request's body: what has been read of it, and the rest if there is more.
pub struct RequestBody {
    start: Bytes,
    pub rest: Option<BodyDataStream>,
}

/// Raw values, so that every other field reaches the upstream exactly as it was written.
type Fields<'a> = IndexMap<String, &'a RawValue>;

impl RequestBody {
    /// Reads a body that could hold the token field, and leaves any other to stream.
    pub async fn receive(headers: &HeaderMap, body: Body, showing: &Showing) -> Result<Self, Refusal> {
        let media = media_type(headers);
        let is_small = body.size_hint().upper().is_some_and(|length| length <= SMALL_BYTES as u64);
        // Bare `curl -d` and `fetch` send JSON under these.
        let may_be_json = matches!(media.as_str(), "" | FORM | "text/plain");
        if media == "application/json"
            || media.ends_with("+json")
            || (may_be_json && is_small)
            || body.is_end_stream()
        {
            return Ok(Self::whole(read_whole(body, showing).await?));
        }
        Ok(Self { start: Bytes::new(), rest: Some(body.into_data_stream()) })
    }

    pub fn whole(bytes: Bytes) -> Self {
        Self { start: bytes, rest: None }
    }

    /// So that a person can see it, and so that the caller's hanging up is noticed.
    pub async fn with_start_read(self) -> Result<Self, Refusal> {
        let Some(body) = self.rest else { return Ok(self) };
        let (start, rest) = read_start(body, SMALL_BYTES).await?;
        Ok(Self { start, rest })
    }

    pub fn start(&self) -> &Bytes {
        &self.start
    }

    /// Rails and Laravel also read `_method` from a body. A form that streams could have it anywhere.
    pub fn may_override_the_method(&self, headers: &HeaderMap) -> bool {
        let media = media_type(headers);
        match self.fields() {
            _ if self.rest.is_some() => media == FORM || media.starts_with("multipart/"),
            Some(fields) if fields.contains_key(METHOD_FIELD) => true,
            _ => matches!(media.as_str(), "" | FORM) && names_a_method(&String::from_utf8_lossy(&self.start)),
        }
    }

    pub fn text_field(&self, name: &str) -> Option<String> {
        serde_json::from_str(self.fields()?.get(name)?.get()).ok()
    }

    /// The body with its token field filled or removed, or none if it goes as it came.
    pub fn rewritten(&self, name: &str, action: TokenAction<'_>) -> Result<Option<Bytes>, Refusal> {
        let Some(mut fields) = self.fields().filter(|fields| fields.contains_key(name)) else {
            return Ok(None);
        };
        let value;
        match action {
            TokenAction::Keep => return Ok(None),
            TokenAction::Remove => drop(fields.shift_remove(name)),
            TokenAction::Fill(key) => {
                value = to_raw_value(key).map_err(Refusal::internal)?;
                fields.insert(name.into(), &value);
            }
        }
        Ok(Some(serde_json::to_vec(&fields).map_err(Refusal::internal)?.into()))
    }

    pub fn for_a_person(&self, token_field: &str) -> Value {
        let mut body = serde_json::from_slice(without_bom(&self.start))
            .ok()
            .filter(|_| self.rest.is_none())
            .unwrap_or_else(|| Value::from(String::from_utf8_lossy(&self.start)));
        if let Some(fields) = body.as_object_mut() {
            fields.shift_remove(token_field);
        }
        body
    }

    fn fields(&self) -> Option<Fields<'_>> {
        serde_json::from_slice(without_bom(&self.start)).ok().filter(|_| self.rest.is_none())
    }
}

fn media_type(headers: &HeaderMap) -> String {
    let declared =
        headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok()).unwrap_or_default();
    declared.split([';', ',']).next().unwrap_or_default().trim().to_ascii_lowercase()
}
