//! Parses the upstream's responses. s3s can only write these documents, and services add elements of their own.

use lanyard_net::root_cause;
use quick_xml::events::Event;
use reqwest::Response;
use reqwest::header::{CONTENT_LENGTH, CONTENT_RANGE, ETAG, HeaderMap, HeaderName, LAST_MODIFIED};
use s3s::dto::{Timestamp, TimestampFormat};
use serde::Deserialize;

use super::request::{BODY_TIMEOUT, timeout_cause};
use crate::backend::ObjectInfo;
use crate::metadata::ObjectMetadata;

/// A page of objects, of uploads or of parts.
#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub(crate) struct ListResult {
    /// Required, so that other well-formed XML, such as a sign-in page, is not taken for an empty listing.
    pub is_truncated: bool,
    #[serde(default)]
    pub encoding_type: String,
    #[serde(default)]
    pub contents: Vec<ObjectEntry>,
    #[serde(default)]
    pub common_prefixes: Vec<PrefixEntry>,
    #[serde(default)]
    pub next_continuation_token: String,
    #[serde(default)]
    pub upload: Vec<UploadEntry>,
    #[serde(default)]
    pub next_key_marker: String,
    #[serde(default)]
    pub next_upload_id_marker: String,
    #[serde(default)]
    pub part: Vec<PartEntry>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub(crate) struct ObjectEntry {
    pub key: String,
    pub size: u64,
    #[serde(default)]
    pub e_tag: String,
    pub last_modified: Timestamp,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub(crate) struct PrefixEntry {
    pub prefix: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub(crate) struct UploadEntry {
    pub key: String,
    pub upload_id: String,
    pub initiated: Timestamp,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub(crate) struct PartEntry {
    pub part_number: i32,
    pub size: u64,
    pub e_tag: String,
    pub last_modified: Timestamp,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub(crate) struct InitiateUploadResult {
    pub upload_id: String,
}

/// The result of a copy, or of completing a multipart upload.
#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub(crate) struct WriteResult {
    pub e_tag: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct ErrorDocument {
    code: String,
}

impl ListResult {
    /// A key or prefix of this page as it is stored. Not every service escapes them when asked to.
    pub(crate) fn plain(&self, text: &str) -> String {
        if self.encoding_type.is_empty() {
            return text.into();
        }
        percent_encoding::percent_decode_str(&text.replace('+', " ")).decode_utf8_lossy().into_owned()
    }
}

/// From the headers of a GET or a HEAD.
pub(crate) fn object(headers: &HeaderMap) -> Option<ObjectInfo> {
    let whole = text(headers, CONTENT_RANGE).and_then(|range| Some(range.rsplit_once('/')?.1));
    Some(ObjectInfo {
        size: whole.or(text(headers, CONTENT_LENGTH))?.parse().ok()?,
        etag: etag(headers)?,
        modified: Timestamp::parse(TimestampFormat::HttpDate, text(headers, LAST_MODIFIED)?).ok()?,
        metadata: ObjectMetadata::from_headers(headers),
        checksum: None,
    })
}

pub(crate) fn etag(headers: &HeaderMap) -> Option<String> {
    text(headers, ETAG).map(unquoted)
}

pub(crate) fn unquoted(etag: &str) -> String {
    etag.trim_start_matches("W/").trim_matches('"').into()
}

/// The error's code, if `body` is an S3 error document.
pub(crate) fn error_code(body: &[u8]) -> Option<String> {
    let mut reader = quick_xml::Reader::from_reader(body);
    loop {
        match reader.read_event().ok()? {
            Event::Start(root) if root.local_name().as_ref() == b"Error" => break,
            Event::Start(_) | Event::Eof => return None,
            _ => {}
        }
    }
    Some(
        quick_xml::de::from_reader(body)
            .map_or_else(|_| String::new(), |failure: ErrorDocument| failure.code),
    )
}

/// Reads a body of at most `limit` bytes. The error's text is for an admin, not for a client.
pub(crate) async fn read_up_to(mut response: Response, limit: usize) -> Result<Vec<u8>, String> {
    let mut body = Vec::new();
    loop {
        let chunk = tokio::time::timeout(BODY_TIMEOUT, response.chunk())
            .await
            .map_err(|_| timeout_cause(BODY_TIMEOUT))?;
        let Some(chunk) = chunk.map_err(|error| root_cause(&error.without_url()))? else { return Ok(body) };
        if body.len() + chunk.len() > limit {
            return Err(format!("its reply is larger than the limit of {} MiB", limit >> 20));
        }
        body.extend_from_slice(&chunk);
    }
}

fn text(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}
