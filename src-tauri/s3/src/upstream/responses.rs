//! Parses the upstream's responses. s3s can only write these documents, and services add elements of their own.

use std::ops::Range;

use lanyard_net::root_cause;
use quick_xml::events::Event;
use reqwest::Response;
use reqwest::header::{AsHeaderName, CONTENT_LENGTH, CONTENT_RANGE, ETAG, HeaderMap, LAST_MODIFIED};
use s3s::dto::{Timestamp, TimestampFormat};
use serde::Deserialize;

use super::request::{BODY_TIMEOUT, timeout_cause};
use crate::backend::{ObjectInfo, Written};
use crate::checksum::{Checksum, ChecksumKind, TYPE_HEADER, take_checksums};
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

/// Declares an element that has a child for each algorithm. quick-xml cannot read numbers beside a flattened struct.
macro_rules! element_with_checksums {
    ($(#[$doc:meta])* $name:ident { $($field:ident: $type:ty),* }) => {
        $(#[$doc])*
        #[derive(Deserialize)]
        #[serde(rename_all = "PascalCase")]
        pub(crate) struct $name {
            $(pub $field: $type,)*
            #[serde(rename = "ChecksumCRC32")]
            pub checksum_crc32: Option<String>,
            #[serde(rename = "ChecksumCRC32C")]
            pub checksum_crc32c: Option<String>,
            #[serde(rename = "ChecksumCRC64NVME")]
            pub checksum_crc64nvme: Option<String>,
            #[serde(rename = "ChecksumSHA1")]
            pub checksum_sha1: Option<String>,
            #[serde(rename = "ChecksumSHA256")]
            pub checksum_sha256: Option<String>,
        }
    };
}

element_with_checksums!(PartEntry { part_number: i32, size: u64, e_tag: String, last_modified: Timestamp });
element_with_checksums!(FinishedPartEntry { part_number: i32, size: u64 });
element_with_checksums!(
    /// The result of a copy, or of completing a multipart upload.
    WriteResult { e_tag: String }
);

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub(crate) struct AttributesResult {
    pub e_tag: String,
    pub object_parts: Option<PartsEntry>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
pub(crate) struct PartsEntry {
    pub parts_count: i32,
    pub is_truncated: bool,
    pub part: Vec<FinishedPartEntry>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub(crate) struct InitiateUploadResult {
    pub upload_id: String,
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

impl From<WriteResult> for Written {
    fn from(mut result: WriteResult) -> Self {
        Self { checksum: take_checksums!(result).pop(), etag: unquoted(&result.e_tag) }
    }
}

/// From the headers of a GET or a HEAD.
pub(crate) fn object(headers: &HeaderMap) -> Option<ObjectInfo> {
    let (range, size) = match text(headers, CONTENT_RANGE) {
        Some(value) => content_range(value).map(|(range, size)| (Some(range), size))?,
        None => (None, text(headers, CONTENT_LENGTH)?.parse().ok()?),
    };
    let etag = etag(headers)?;
    let stated = text(headers, TYPE_HEADER).and_then(|name| ChecksumKind::named(name).ok());
    let checksum = Checksum::in_headers(headers).and_then(|checksum| {
        // A service that gives a multipart object's checksum no type and no count leaves open what it is taken over.
        // A client would check it against the bytes, and fail the download.
        let is_plain = !etag.contains('-') || checksum.kind() == ChecksumKind::Composite;
        let is_mislabelled = range.is_none() && stated == Some(ChecksumKind::Composite) && !is_plain;
        let kind = stated.or(is_plain.then(|| checksum.kind())).filter(|_| !is_mislabelled)?;
        Some((checksum, kind))
    });
    Some(ObjectInfo {
        size,
        etag,
        modified: Timestamp::parse(TimestampFormat::HttpDate, text(headers, LAST_MODIFIED)?).ok()?,
        metadata: ObjectMetadata::from_headers(headers),
        tag_count: text(headers, "x-amz-tagging-count").and_then(|count| count.parse().ok()).unwrap_or(0),
        range,
        checksum,
        part_count: text(headers, "x-amz-mp-parts-count").and_then(|count| count.parse().ok()),
    })
}

/// `bytes FIRST-LAST/SIZE`. Some services write an empty range with -1 for its last byte.
fn content_range(value: &str) -> Option<(Range<u64>, u64)> {
    let (span, size) = value.strip_prefix("bytes ")?.split_once('/')?;
    let (first, last) = span.split_once('-')?;
    let end = last.parse::<i64>().ok()?.checked_add(1)?.try_into().ok()?;
    let (start, size) = (first.parse().ok()?, size.parse().ok()?);
    (start <= end && end <= size).then_some((start..end, size))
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

fn text(headers: &HeaderMap, name: impl AsHeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}
