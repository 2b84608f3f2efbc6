//! Puts a gate's answer in the form that the caller's connection takes: an HTTP response, or lines.

use std::convert::Infallible;
use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response as HttpResponse};
use futures_util::stream::{self, BoxStream, Stream, StreamExt, TryStreamExt};
use lanyard_mcp::{JsonObject, Message, RequestId, Response, headers};

use crate::budget::BodyBudget;

/// What a caller gets for one message. All of it is redacted already.
pub(super) struct Answer {
    status: StatusCode,
    messages: Messages,
    /// The id of the session that `initialize` has opened.
    pub(super) session_id: Option<HeaderValue>,
}

enum Messages {
    None,
    One(Response),
    Stream(BoxStream<'static, Message>),
}

impl Answer {
    pub(super) fn empty(status: StatusCode) -> Self {
        Self { status, messages: Messages::None, session_id: None }
    }

    pub(super) fn response(status: StatusCode, response: Response) -> Self {
        Self { messages: Messages::One(response), ..Self::empty(status) }
    }

    /// For a request that is turned away with a JSON-RPC `error`.
    pub(super) fn error(status: StatusCode, id: RequestId, error: JsonObject) -> Self {
        Self::response(status, Response { id: Some(id), outcome: Err(error) })
    }

    pub(super) fn stream(messages: impl Stream<Item = Message> + Send + 'static) -> Self {
        Self { messages: Messages::Stream(messages.boxed()), ..Self::empty(StatusCode::OK) }
    }

    /// JSON, or server-sent events. They hold the caller's `budget` until they have been written.
    pub(super) fn into_http(self, budget: Arc<BodyBudget>) -> HttpResponse {
        let mut response = match self.messages {
            Messages::None => self.status.into_response(),
            Messages::One(response) => {
                let json = budget.attach_to(Message::Response(response).to_text().into());
                (self.status, [(header::CONTENT_TYPE, "application/json")], json).into_response()
            }
            Messages::Stream(messages) => events(messages, budget),
        };
        if let Some(id) = self.session_id {
            response.headers_mut().insert(headers::SESSION, id);
        }
        response
    }

    /// One line for each message, which holds the `budget` in the same way.
    pub(super) fn into_lines(self, budget: Arc<BodyBudget>) -> impl Stream<Item = Bytes> + Send {
        let messages = match self.messages {
            Messages::None => stream::iter(None).left_stream(),
            Messages::One(response) => stream::iter(Some(Message::Response(response))).left_stream(),
            Messages::Stream(messages) => messages.right_stream(),
        };
        messages.map(move |message| budget.attach_to(message.to_line().into()))
    }
}

fn events(messages: BoxStream<'static, Message>, budget: Arc<BodyBudget>) -> HttpResponse {
    let events = messages.map(|message| Ok::<_, Infallible>(Event::default().data(message.to_text())));
    let attach = move |body: Body| {
        Body::from_stream(body.into_data_stream().map_ok(move |bytes| budget.attach_to(bytes)))
    };
    Sse::new(events).keep_alive(KeepAlive::new()).into_response().map(attach)
}
