//! Corrects the XML documents that s3s writes, where they differ from S3's.

use std::fmt::Write;

use axum::response::Response;
use lanyard_broker::calls::HttpRequestId;
use quick_xml::escape::escape;

/// Marks a reply whose `<ETag>` has no quotes in S3.
#[derive(Clone, Copy)]
pub(crate) struct BareEtag;

/// An object's own bytes are always streamed, so they are never taken for a document.
pub(crate) fn correct_xml(response: Response<s3s::Body>, id: Option<&HttpRequestId>) -> Response<s3s::Body> {
    let whole = response.body().bytes();
    let Some(xml) =
        whole.as_deref().and_then(|bytes| str::from_utf8(bytes).ok()).filter(|xml| !xml.is_empty())
    else {
        return response;
    };
    let mut xml = escape_controls(xml);
    if response.extensions().get::<BareEtag>().is_some() {
        xml = xml.replace("<ETag>\"", "<ETag>").replace("\"</ETag>", "</ETag>");
    }
    if let Some((start, id)) = xml.strip_suffix("</Error>").zip(id) {
        xml = format!("{start}<RequestId>{}</RequestId></Error>", escape(id.as_str()));
    }
    response.map(|_| xml.into())
}

/// A parser reads a bare carriage return as a line feed, which would name another key.
fn escape_controls(xml: &str) -> String {
    let mut escaped = String::with_capacity(xml.len());
    for c in xml.chars() {
        if c < ' ' && !matches!(c, '\t' | '\n') {
            let _ = write!(escaped, "&#{};", u32::from(c));
        } else {
            escaped.push(c);
        }
    }
    escaped
}
