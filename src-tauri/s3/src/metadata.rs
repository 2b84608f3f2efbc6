//! An object's stored headers and tags.

use std::collections::BTreeMap;

use axum::http::header::CONTENT_DISPOSITION;
use axum::http::{HeaderMap, HeaderValue};
use base64::prelude::{BASE64_STANDARD, Engine};
use s3s::dto::Tag;
use s3s::{S3Result, s3_error};
use serde::{Deserialize, Serialize};

const METADATA: &str = "x-amz-meta-";
const STANDARD: [&str; 6] = [
    "cache-control",
    "content-disposition",
    "content-encoding",
    "content-language",
    "content-type",
    "expires",
];
const MAX_METADATA_BYTES: usize = 2048;
const MAX_BYTES: usize = 8192;
const MAX_TAGS: usize = 10;

/// The headers that come back with an object, as they were sent. No other header reaches a back end.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct ObjectMetadata(BTreeMap<String, String>);

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Tags(BTreeMap<String, String>);

/// A request's `Content-Disposition`, kept from s3s, which refuses a file name that is not ASCII.
#[derive(Clone)]
pub(crate) struct HiddenDisposition(HeaderValue);

impl HiddenDisposition {
    pub(crate) fn take(headers: &mut HeaderMap) -> Option<Self> {
        str::from_utf8(headers.get(CONTENT_DISPOSITION)?.as_bytes()).ok().filter(|text| !text.is_ascii())?;
        headers.remove(CONTENT_DISPOSITION).map(Self)
    }

    pub(crate) fn put_back(self, headers: &mut HeaderMap) {
        headers.insert(CONTENT_DISPOSITION, self.0);
    }
}

impl ObjectMetadata {
    pub(crate) fn from_headers(headers: &HeaderMap) -> Self {
        let kept = headers
            .iter()
            .filter(|(name, _)| name.as_str().starts_with(METADATA) || STANDARD.contains(&name.as_str()));
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self(kept.map(|(name, value)| (name.to_string(), text(value.as_bytes()))).collect())
    }

    /// The metadata in a request's headers. Fails if it exceeds S3's limits.
    pub(crate) fn requested(headers: &HeaderMap) -> S3Result<Self> {
        let mut metadata = Self::from_headers(headers);
        metadata.0.entry("content-type".into()).or_insert_with(|| "binary/octet-stream".into());
        let custom = metadata.iter().filter_map(|(name, value)| Some((name.strip_prefix(METADATA)?, value)));
        if size(custom) > MAX_METADATA_BYTES || size(metadata.iter()) > MAX_BYTES {
            return Err(s3_error!(
                MetadataTooLarge,
                "Metadata is limited to 2 KiB, and all stored headers to 8 KiB."
            ));
        }
        Ok(metadata)
    }

    fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// As headers that can be signed. A custom value that is not ASCII gets S3's own spelling, which is RFC 2047's.
    pub(crate) fn for_signing(&self) -> impl Iterator<Item = (&str, String)> {
        self.iter().map(|(name, value)| {
            let is_plain = value.is_ascii() || !name.starts_with(METADATA);
            (
                name,
                if is_plain {
                    value.into()
                } else {
                    format!("=?UTF-8?B?{}?=", BASE64_STANDARD.encode(value))
                },
            )
        })
    }

    pub(crate) fn to_headers(&self) -> HeaderMap {
        // From bytes, since a value need not be ASCII.
        let value = |text: &str| HeaderValue::from_bytes(text.as_bytes()).ok();
        self.iter().filter_map(|(name, text)| name.parse().ok().zip(value(text))).collect()
    }
}

impl Tags {
    /// From the header `x-amz-tagging`.
    pub(crate) fn from_header(header: Option<&str>) -> S3Result<Self> {
        Self::checked(form_urlencoded::parse(header.unwrap_or_default().as_bytes()).into_owned())
    }

    pub(crate) fn from_set(set: Vec<Tag>) -> S3Result<Self> {
        Self::checked(set.into_iter().map(|tag| (tag.key.unwrap_or_default(), tag.value.unwrap_or_default())))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(key, value)| (key.as_str(), value.as_str()))
    }

    pub(crate) fn into_set(self) -> Vec<Tag> {
        self.0.into_iter().map(|(key, value)| Tag { key: Some(key), value: Some(value) }).collect()
    }

    fn checked(pairs: impl Iterator<Item = (String, String)>) -> S3Result<Self> {
        let fits = |text: &str, limit| text.chars().count() <= limit && !text.contains(char::is_control);
        let mut tags = BTreeMap::new();
        for (key, value) in pairs {
            let is_valid = !key.is_empty() && fits(&key, 128) && fits(&value, 256);
            if !is_valid || tags.insert(key, value).is_some() || tags.len() > MAX_TAGS {
                return Err(s3_error!(
                    InvalidTag,
                    "An object takes up to 10 tags, with distinct keys of up to 128 characters and values of up to 256."
                ));
            }
        }
        Ok(Self(tags))
    }
}

fn size<'a>(pairs: impl Iterator<Item = (&'a str, &'a str)>) -> usize {
    pairs.map(|(name, value)| name.len() + value.len()).sum()
}
