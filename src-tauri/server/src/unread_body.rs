//! Tells a client that its connection will close, when a reply is sent before the request's body was read.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll, ready};

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::Request;
use axum::http::{HeaderValue, header};
use axum::response::Response;
use hyper::body::{Frame, Incoming, SizeHint};

use crate::listener::RequestHandler;

/// A connection whose request body was left unread is closed. Unless told so, clients would send on it again.
pub(crate) async fn close_if_unread(request: Request<Incoming>, handler: &impl RequestHandler) -> Response {
    let is_read = (!request.body().is_end_stream()).then(|| Arc::new(AtomicBool::new(false)));
    let watch =
        |body| is_read.clone().map_or_else(Body::empty, |is_read| Body::new(TrackedBody { body, is_read }));
    let mut response = handler.handle(request.map(watch)).await;
    if is_read.is_some_and(|is_read| !is_read.load(Relaxed)) {
        response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
    }
    response
}

struct TrackedBody {
    body: Incoming,
    is_read: Arc<AtomicBool>,
}

impl HttpBody for TrackedBody {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, hyper::Error>>> {
        let frame = ready!(Pin::new(&mut self.body).poll_frame(context));
        self.is_read.store(frame.is_none() || self.body.is_end_stream(), Relaxed);
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
