//! Notes on a request's line in the record of calls how it was answered.

use axum::body::Body;
use axum::http::header;
use axum::response::Response;
use http_body_util::BodyExt;
use lanyard_broker::calls::OpenCall;

/// It lives as long as a reply's body. Dropping it before the end means that the caller went.
struct RecordedBody {
    line: OpenCall,
    bytes_left: Option<u64>,
}

pub(crate) fn record_reply(response: Response<s3s::Body>, line: OpenCall, is_head: bool) -> Response {
    let status = response.status().as_u16();
    line.answer(Some(status), (status >= 400).then_some(""));
    let length =
        response.headers().get(header::CONTENT_LENGTH).and_then(|length| length.to_str().ok()?.parse().ok());
    let whole = response.body().bytes().filter(|_| !is_head);
    if is_head || whole.is_some() || length == Some(0) {
        let whole = whole.unwrap_or_default();
        line.add_reply(whole.len(), &whole, false);
        line.end();
        return response.map(Body::new);
    }
    let mut recorded = RecordedBody { line, bytes_left: length };
    response.map(|body| {
        Body::new(body.map_frame(move |frame| {
            recorded.add(frame.data_ref().map_or(0, |bytes| bytes.len()));
            frame
        }))
    })
}

impl RecordedBody {
    fn add(&mut self, length: usize) {
        self.line.add_reply(length, &[], false);
        self.bytes_left = self.bytes_left.map(|left| left.saturating_sub(length as u64));
        if self.bytes_left == Some(0) {
            self.line.end();
        }
    }
}

impl Drop for RecordedBody {
    fn drop(&mut self) {
        if self.bytes_left.is_some() {
            self.line.break_off(None);
        }
    }
}
