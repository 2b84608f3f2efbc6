//! Which headers pass an HTTP gate, in each direction.

use axum::http::{HeaderMap, HeaderName, HeaderValue, header};
use lanyard_net::HOP_BY_HOP;

use crate::redaction::Redactor;
use crate::tokens::{API_KEY, CallerTokens};

/// They carry the caller's token, or would have the upstream see another method, path or sender than was judged.
const NOT_FOR_THE_UPSTREAM: [&str; 14] = [
    "authorization",
    API_KEY,
    "expect",
    "forwarded",
    "host",
    "origin",
    "x-http-method",
    "x-http-method-override",
    "x-method",
    "x-method-override",
    "x-original-method",
    "x-original-url",
    "x-real-ip",
    "x-rewrite-url",
];

/// The caller's headers as the upstream gets them, before the gate's own are added.
pub(super) fn for_upstream(headers: &HeaderMap, tokens: &CallerTokens, redactor: &Redactor) -> HeaderMap {
    let mut passed = HeaderMap::new();
    for (name, value) in end_to_end(headers) {
        // CGI, and frameworks modelled on it, read `_` in a name as `-`.
        let read_as = name.as_str().replace('_', "-");
        let is_barred =
            NOT_FOR_THE_UPSTREAM.contains(&read_as.as_str()) || read_as.starts_with("x-forwarded-");
        if !is_barred && !tokens.are_in(value.as_bytes()) {
            passed.append(name, value.clone());
        }
    }
    // The HTTP client would add this one itself, after a person has been shown the others.
    passed.entry(header::ACCEPT).or_insert(HeaderValue::from_static("*/*"));
    // A secret cannot be found in a compressed body.
    if !redactor.is_empty() {
        passed.insert(header::ACCEPT_ENCODING, HeaderValue::from_static("identity"));
    }
    passed
}

/// The upstream's headers as the caller gets them. Cookies are dropped: one that the real key earned would let the
/// caller go around the gate.
pub(super) fn for_caller(headers: &HeaderMap, redactor: &Redactor) -> HeaderMap {
    let redacted = |(name, value): (&HeaderName, &HeaderValue)| {
        let name = HeaderName::from_bytes(&redactor.bytes(name.as_ref())).ok()?;
        Some((name, HeaderValue::from_bytes(&redactor.bytes(value.as_bytes())).ok()?))
    };
    end_to_end(headers).filter(|(name, _)| *name != header::SET_COOKIE).filter_map(redacted).collect()
}

pub(super) fn is_compressed(headers: &HeaderMap) -> bool {
    let mut codings =
        words(headers, header::CONTENT_ENCODING).chain(words(headers, header::TRANSFER_ENCODING));
    codings.any(|coding| {
        !["", "identity", "chunked"].iter().any(|plain| coding.eq_ignore_ascii_case(plain.as_bytes()))
    })
}

fn end_to_end(headers: &HeaderMap) -> impl Iterator<Item = (&HeaderName, &HeaderValue)> {
    headers.iter().filter(|(name, _)| {
        !HOP_BY_HOP.contains(&name.as_str())
            && !words(headers, header::CONNECTION).any(|listed| listed.eq_ignore_ascii_case(name.as_ref()))
    })
}

fn words(headers: &HeaderMap, name: HeaderName) -> impl Iterator<Item = &[u8]> {
    headers
        .get_all(name)
        .into_iter()
        .flat_map(|value| value.as_bytes().split(|&byte| byte == b','))
        .map(<[u8]>::trim_ascii)
}
