//! What the pipeline's steps mean for an HTTP request.

use std::sync::Arc;

use axum::body::Body;
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, header};
use axum::response::Response;
use lanyard_api::GateKind;
use lanyard_broker::Refusal;
use lanyard_broker::calls::{GateRequest, Permit, RequestPreview};
use lanyard_mcp::{JsonObject, to_json};
use lanyard_policy::Target;
use tokio_util::sync::CancellationToken;

use super::body::RequestBody;
use super::headers;
use super::route::Route;
use crate::authority::while_authorized;
use crate::budget::BodyBudget;
use crate::loaded::LoadedGate;
use crate::pipeline::{CallContext, IncomingRequest, OutgoingRequest};
use crate::preview;

/// A request whose body has been read, if it is of a kind that could hold the token field.
pub(super) struct ReceivedRequest {
    head: Parts,
    body: RequestBody,
}

/// A request for the upstream. It lacks only the gate's base URL and headers, which hold the keys.
pub(super) struct HttpCall {
    gate: Arc<LoadedGate>,
    route: Route,
    headers: HeaderMap,
    body: RequestBody,
    abort_connection: CancellationToken,
}

impl IncomingRequest for ReceivedRequest {
    const KIND: GateKind = GateKind::Http;
    const ROUTE: &'static str = "/gate/{name}";

    async fn read(head: Parts, body: Body, budget: &BodyBudget) -> Result<Self, Refusal> {
        Ok(Self { body: RequestBody::receive(&head.headers, body, budget).await?, head })
    }

    fn token_argument(&self, name: &str) -> Option<String> {
        self.body.text_field(name)
    }
}

impl HttpCall {
    pub(super) fn new(route: Route, received: ReceivedRequest, call: &CallContext) -> Result<Self, Refusal> {
        let ReceivedRequest { head, body } = received;
        // This comes before the broker sees the path, which it may write to the audit trail.
        call.tokens.keep_out_of("the URL", head.uri.to_string().as_bytes())?;
        body.require_unambiguous()?;
        let headers = headers::for_upstream(&head.headers, &call.tokens, &call.gate.redactor);
        Ok(Self {
            gate: call.gate.clone(),
            route,
            headers,
            body,
            abort_connection: call.connection.abort.clone(),
        })
    }
}

impl GateRequest for HttpCall {
    fn target(&self) -> Target<'_> {
        Target::Route {
            method: self.route.method.as_str(),
            path: self.route.path(),
            may_override_method: self.route.may_override_method() || self.body.may_override_method(),
        }
    }

    fn redact(&self, text: &str) -> String {
        self.gate.redactor.text(text)
    }

    fn preview(&self) -> Result<RequestPreview, Refusal> {
        let endpoint = self.gate.http()?.endpoint();
        let mut from_gate = endpoint.headers.clone();
        from_gate.entry(header::HOST).or_insert(HeaderValue::from_static(""));
        let query = self.route.query_under(&endpoint.url);
        let redactor = self.gate.reply_redactor();
        preview::build(&redactor, |builder| {
            builder.headers(&self.headers, &from_gate)?;
            let query =
                query.as_ref().map(|query| builder.text("/arguments/query", query.as_bytes(), Some("&")));
            let body = self.body.preview(builder, "/arguments/body")?;
            Ok(to_json(&JsonObject::default().with("query", query.transpose()?).with("body", body)))
        })
    }
}

impl OutgoingRequest for HttpCall {
    type Reply = Response;

    async fn prepare(mut self, call: &CallContext, will_ask: bool) -> Result<Self, Refusal> {
        // Whatever is wrong with the upstream or the URL is found now, before a use is spent on it.
        self.route.under(&self.gate.http()?.endpoint().url)?;
        if will_ask {
            self.body = self.body.read_for_preview(&call.budget).await?;
        }
        self.body.swap_token_field(call)?;
        if let Some(length) = self.body.length().filter(|&length| length > 0) {
            self.headers.insert(header::CONTENT_LENGTH, length.into());
        }
        Ok(self)
    }

    async fn forward(permit: Permit<Self>) -> Result<Response, Refusal> {
        let (Self { gate, route, headers, body, abort_connection }, authority) = permit.into_parts();
        let exchange = async {
            let upstream = gate.http()?;
            let reply = upstream.send(route, headers, body, &authority).await?;
            upstream.relay(reply, gate.reply_redactor(), &authority, abort_connection)
        };
        while_authorized(&authority, exchange).await
    }
}
