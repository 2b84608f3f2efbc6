//! The body of a request at an HTTP gate: read whole if it has to be judged, and otherwise streamed.

use std::borrow::Cow;

use axum::body::{Body, BodyDataStream, Bytes, HttpBody};
use axum::http::{HeaderMap, header};
use lanyard_broker::Refusal;
use lanyard_mcp::{JsonObject, MAX_MESSAGE_BYTES, to_json, without_bom};
use lanyard_policy::Arguments;
use parking_lot::Mutex;
use percent_encoding::percent_decode;
use serde_json::value::RawValue;

use super::route::{METHOD_FIELD, names_a_method};
use crate::body::{as_json, parsing, read_start, read_whole, require_unambiguous};
use crate::budget::BodyBudget;
use crate::pipeline::CallContext;
use crate::preview::{PreviewBuilder, TooLarge, too_large_to_show};
use crate::redaction::{MaskGuard, Redactor};
use crate::tokens::swap_token_argument;

/// A body up to this size is read whole if it could be JSON. This much of any body is read before a person is asked.
const SMALL_BYTES: usize = 1024 * 1024;
const FORM: &str = "application/x-www-form-urlencoded";

pub(super) struct RequestBody {
    content_type: ContentType,
    /// What has been read.
    start: Bytes,
    /// What has not. The lock is never taken: it only lets a waiting call be shared between threads.
    rest: Option<Mutex<BodyDataStream>>,
    /// The body's members, if it was read whole and is a JSON object.
    fields: Option<JsonObject>,
    /// Checks the rest as it streams.
    mask_guard: Option<MaskGuard>,
}

#[derive(Clone)]
struct ContentType {
    /// In small letters and without parameters. It is empty if the request has none.
    media: String,
    /// What stands between the parts of a multipart body.
    delimiter: Option<String>,
}

impl RequestBody {
    /// Reads a body that could hold the token field, and leaves any other to stream once it has begun.
    pub(super) async fn receive(
        headers: &HeaderMap,
        body: Body,
        budget: &BodyBudget,
    ) -> Result<Self, Refusal> {
        let content_type = ContentType::of(headers);
        let is_small = body.size_hint().upper().is_some_and(|length| length <= SMALL_BYTES as u64);
        if content_type.is_json() || (content_type.may_be_json() && is_small) || body.is_end_stream() {
            return Ok(Self::new(content_type, read_whole(body, budget).await?, None));
        }
        // Headers alone can make an upstream act, so they are not judged, or sent, before the body begins.
        let (start, rest) = if budget.is_strangers() {
            (Bytes::new(), Some(body.into_data_stream()))
        } else {
            read_start(body.into_data_stream(), Bytes::new(), 0, budget).await?
        };
        Ok(Self::new(content_type, start, rest))
    }

    fn new(content_type: ContentType, start: Bytes, rest: Option<BodyDataStream>) -> Self {
        let fields = parsing(start.len(), || serde_json::from_slice(without_bom(&start)).ok())
            .filter(|_| rest.is_none());
        Self { content_type, start, rest: rest.map(Mutex::new), fields, mask_guard: None }
    }

    /// Reads what a person must be shown. A body that may have several fields is read whole, or else refused.
    /// Reading also lets the server notice a caller that hangs up while its call waits.
    pub(super) async fn read_for_preview(&mut self, budget: &BodyBudget) -> Result<(), Refusal> {
        let Some(rest) = self.rest.take() else { return Ok(()) };
        let has_fields = self.content_type.may_be_json() || self.content_type.is_form();
        let limit = if has_fields { MAX_MESSAGE_BYTES } else { SMALL_BYTES };
        let (start, rest) = read_start(rest.into_inner(), self.start.clone(), limit, budget).await?;
        *self = Self::new(self.content_type.clone(), start, rest);
        if has_fields && self.rest.is_some() {
            return Err(too_large_to_show());
        }
        self.require_unambiguous()
    }

    /// Reads a body that may have fields, unless it is too large. Then it streams, and fails any rule about it.
    pub(super) async fn read_for_rules(&mut self, budget: &BodyBudget) -> Result<(), Refusal> {
        let Some(rest) = self.rest.take_if(|_| self.content_type.may_be_json()) else { return Ok(()) };
        let (start, rest) =
            read_start(rest.into_inner(), self.start.clone(), MAX_MESSAGE_BYTES, budget).await?;
        *self = Self::new(self.content_type.clone(), start, rest);
        self.require_unambiguous()
    }

    /// Reads the whole of a small body, or else enough of it to find a protocol's commands at its start.
    pub(super) async fn read_ahead(&mut self, budget: &BodyBudget) -> Result<(), Refusal> {
        let Some(rest) = self.rest.take() else { return Ok(()) };
        let (start, rest) = read_start(rest.into_inner(), self.start.clone(), SMALL_BYTES, budget).await?;
        *self = Self::new(self.content_type.clone(), start, rest);
        self.require_unambiguous()
    }

    /// The body's fields, for rules to judge. `key_field` is left out, since it holds the gate's key by now.
    pub(super) fn arguments(&self, headers: &HeaderMap, key_field: Option<&str>) -> Arguments {
        let mut arguments = Arguments::default();
        let without_key = self.fields.as_ref().zip(key_field).filter(|(fields, name)| fields.contains(name));
        let without_key = without_key.map(|(fields, name)| {
            let mut fields = fields.clone();
            fields.remove(name);
            to_json(&fields)
        });
        let may_be_form = matches!(self.content_type.media.as_str(), "" | FORM);
        let text = self.whole().and_then(|body| std::str::from_utf8(body).ok());
        parsing(self.start.len(), || match (text, without_key.as_deref().or_else(|| self.json())) {
            (Some(""), _) => {}
            _ if !is_plain_utf8(headers) => arguments.add_unreadable(),
            (_, Some(json)) => {
                arguments.add_json(json.get());
                if may_be_form {
                    arguments.add_json_as_form(json.get());
                }
            }
            // Some parsers take JSON that is cut short, or has more after it.
            (Some(form), None)
                if may_be_form && !form.trim_start_matches(is_padding).starts_with(['{', '[']) =>
            {
                arguments.add_form(form);
            }
            _ => arguments.add_unreadable(),
        });
        arguments
    }

    pub(super) fn require_unambiguous(&self) -> Result<(), Refusal> {
        self.json().map(RawValue::get).map_or(Ok(()), require_unambiguous)
    }

    /// Rails and Laravel also read `_method` from a body. A form that streams could have it anywhere.
    pub(super) fn may_override_method(&self) -> bool {
        let media = self.content_type.media.as_str();
        match &self.fields {
            _ if media.starts_with("multipart/") => self.length() != Some(0),
            _ if self.rest.is_some() => media == FORM,
            Some(fields) if fields.contains(METHOD_FIELD) => true,
            // An object with too many members to look at.
            None if self.json().is_some_and(|json| json.get().starts_with('{')) => true,
            _ => matches!(media, "" | FORM) && names_a_method(&String::from_utf8_lossy(&self.start)),
        }
    }

    pub(super) fn text_field(&self, name: &str) -> Option<String> {
        self.fields.as_ref()?.get(name)
    }

    /// Gives a request that has no body an empty JSON object. Returns whether it did.
    pub(super) fn make_an_object_if_empty(&mut self) -> bool {
        let is_empty = self.length() == Some(0);
        if is_empty {
            *self = Self::new(self.content_type.clone(), Bytes::from_static(b"{}"), None);
        }
        is_empty
    }

    /// Swaps the token field, and refuses a body that still holds a token. One with no such field is left as it
    /// is, unless its route `needs_the_field`.
    pub(super) fn swap_token_field(
        &mut self,
        call: &CallContext,
        needs_the_field: bool,
    ) -> Result<(), Refusal> {
        if let Some(fields) = &mut self.fields
            && (needs_the_field || fields.contains(call.gate.definition().token_argument()))
            && swap_token_argument(call, fields, true)?
        {
            self.start = serde_json::to_vec(fields).map_err(Refusal::internal)?.into();
        }
        match self.json() {
            Some(json) => parsing(self.start.len(), || call.tokens.keep_out_of_json("the body", json)),
            None => call.tokens.keep_out_of("the body", &self.start),
        }
    }

    /// Refuses a body that holds a mask. A small one is checked before anything is sent, and any other as it streams.
    pub(super) async fn keep_masks_out(
        &mut self,
        redactor: &Redactor,
        budget: &BodyBudget,
    ) -> Result<(), Refusal> {
        let Some(mut guard) = redactor.mask_guard() else { return Ok(()) };
        let is_small = |rest: &mut Mutex<BodyDataStream>| {
            HttpBody::size_hint(rest.get_mut()).upper().is_some_and(|left| left <= SMALL_BYTES as u64)
        };
        if let Some(rest) = self.rest.take_if(is_small) {
            let (start, rest) =
                read_start(rest.into_inner(), self.start.clone(), SMALL_BYTES, budget).await?;
            // It still counts as a body that streams, whose fields are never swapped.
            let rest = rest.unwrap_or_else(|| Body::empty().into_data_stream());
            (self.start, self.rest) = (start, Some(Mutex::new(rest)));
        }
        parsing(self.start.len(), || match self.json() {
            Some(json) => redactor.keep_masks_out_of_json(json),
            None if self.content_type.media == FORM => guard.check(&Cow::from(percent_decode(&self.start))),
            None => guard.check(&self.start),
        })?;
        self.mask_guard = Some(guard);
        Ok(())
    }

    /// Shows the body as JSON if it is that, and otherwise as a string.
    pub(super) fn preview(
        &self,
        builder: &mut PreviewBuilder<'_>,
        pointer: &str,
    ) -> Result<Box<RawValue>, TooLarge> {
        let text = match self.json() {
            Some(json) => return builder.json(pointer, json),
            None if self.rest.is_some() => builder.unfinished_text(pointer, &self.start)?,
            None => builder.text(pointer, &self.start, self.content_type.separator())?,
        };
        Ok(to_json(&text))
    }

    /// The body's length, if it has been read whole.
    pub(super) fn length(&self) -> Option<usize> {
        self.rest.is_none().then_some(self.start.len())
    }

    /// What has been read.
    pub(super) fn start(&self) -> &[u8] {
        &self.start
    }

    pub(super) fn media_type(&self) -> &str {
        &self.content_type.media
    }

    /// The body, if it has been read whole.
    pub(super) fn whole(&self) -> Option<&[u8]> {
        self.rest.is_none().then_some(&self.start)
    }

    /// What has been read, the rest, and what has to check the rest.
    pub(super) fn into_parts(self) -> (Bytes, Option<BodyDataStream>, Option<MaskGuard>) {
        (self.start, self.rest.map(Mutex::into_inner), self.mask_guard)
    }

    fn json(&self) -> Option<&RawValue> {
        self.length().and_then(|_| as_json(&self.start))
    }
}

/// Whether the upstream reads the body's bytes as they are: not unpacked, in another charset or as another type.
pub(super) fn is_plain_utf8(headers: &HeaderMap) -> bool {
    let types = headers.get_all(header::CONTENT_TYPE);
    let is_plain = |declared: &axum::http::HeaderValue| {
        let declared =
            String::from_utf8_lossy(declared.as_bytes()).to_ascii_lowercase().replace(['"', ' ', '\t'], "");
        let mut parameters = declared.split(';').map(str::trim);
        !declared.contains(',')
            && !declared.starts_with("multipart/")
            && parameters
                .all(|it| !it.contains("charset") || matches!(it, "charset=utf-8" | "charset=us-ascii"))
    };
    types.iter().count() <= 1
        && types.iter().all(is_plain)
        && headers.get_all(header::CONTENT_ENCODING).iter().all(|coding| coding == "identity")
}

fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\0' | '\u{feff}')
}

impl ContentType {
    fn of(headers: &HeaderMap) -> Self {
        let declared = headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
        let mut parts = declared.unwrap_or_default().split([';', ',']).map(str::trim);
        let media = parts.next().unwrap_or_default().to_ascii_lowercase();
        let boundary = parts
            .filter_map(|part| part.split_once('='))
            .find(|(name, _)| name.eq_ignore_ascii_case("boundary"));
        Self { media, delimiter: boundary.map(|(_, boundary)| format!("--{}", boundary.trim_matches('"'))) }
    }

    fn is_json(&self) -> bool {
        self.media == "application/json" || self.media.ends_with("+json")
    }

    /// Bare `curl -d` and `fetch` send JSON under these types.
    fn may_be_json(&self) -> bool {
        matches!(self.media.as_str(), "" | FORM | "text/plain")
    }

    fn is_form(&self) -> bool {
        self.media == FORM || self.media.starts_with("multipart/")
    }

    /// What stands between the fields of a form.
    fn separator(&self) -> Option<&str> {
        if matches!(self.media.as_str(), "" | FORM) { Some("&") } else { self.delimiter.as_deref() }
    }
}
