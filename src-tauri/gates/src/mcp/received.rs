//! One HTTP request at an MCP gate, as it was read. What is wrong with it is told only once its caller is authenticated.

use axum::body::{Body, Bytes};
use axum::http::HeaderMap;
use axum::http::request::Parts;
use lanyard_api::{CallRoute, GateKind};
use lanyard_broker::Refusal;
use lanyard_mcp::revision::STATELESS;
use lanyard_mcp::{JsonObject, Message, headers, without_bom};
use lanyard_policy::Target;

use super::method::Method;
use crate::body::{parsing, read_whole, require_unambiguous};
use crate::budget::BodyBudget;
use crate::pipeline::IncomingRequest;

pub(super) struct ReceivedMessage {
    pub(super) headers: HeaderMap,
    is_post: bool,
    body: Bytes,
    message: Option<Message>,
    /// None unless it is a message that can pass a gate.
    method: Option<Method>,
}

impl IncomingRequest for ReceivedMessage {
    const KIND: GateKind = GateKind::Mcp;
    const VIA: CallRoute = CallRoute::Mcp;
    const ROUTE: &'static str = "/mcp/{name}";

    /// `Content-Type` and `Accept` are not checked, because people use bare `curl -d`.
    async fn read(head: Parts, body: Body, budget: &BodyBudget) -> Result<Self, Refusal> {
        let body = read_whole(body, budget).await?;
        let message = parsing(body.len(), || Message::parse(&body));
        let method = message.as_ref().and_then(Method::of);
        Ok(Self { is_post: head.method == "POST", headers: head.headers, message, method, body })
    }

    fn target(&self) -> Option<Target<'_>> {
        if !self.is_post {
            return Some(Target::Visit);
        }
        self.message.as_ref().map(|_| self.method.as_ref().map_or(Target::Visit, Method::target))
    }

    fn token_argument(&self, name: &str) -> Option<String> {
        match &self.message {
            Some(Message::Request(request)) if request.method == "tools/call" => {
                parsing(self.body.len(), || request.params.get::<JsonObject>("arguments")?.get(name))
            }
            _ => None,
        }
    }
}

impl ReceivedMessage {
    /// For a message from an upgraded connection, which has no headers of its own, and whose reply can have none.
    pub(super) fn complete_as_posted(&mut self) -> Result<(), Refusal> {
        match &self.message {
            Some(Message::Request(request)) if request.method != "initialize" => {
                if self.headers.get(headers::REVISION).is_some_and(|named| named == STATELESS) {
                    headers::mirror(request, &mut self.headers);
                }
                Ok(())
            }
            _ => Err(Refusal::invalid(
                "an upgraded connection takes only JSON-RPC requests, and not initialize",
            )
            .hint("Post it instead")),
        }
    }

    pub(super) fn validate(self) -> Result<(HeaderMap, Message, Option<Method>), Refusal> {
        let no_message = || Refusal::invalid("the body must be one JSON-RPC 2.0 message, in UTF-8");
        let message = self.message.ok_or_else(no_message)?;
        require_unambiguous(str::from_utf8(without_bom(&self.body)).map_err(|_| no_message())?)?;
        Ok((self.headers, message, self.method))
    }
}
