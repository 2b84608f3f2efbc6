//! `/mcp/<gate>`: an MCP server behind the edit rule.
//!
//! It keeps no sessions. Every request is judged by the tokens that come with it, so neither a revocation
//! nor a restart has any session to find.

mod cancellations;
mod handler;
mod tools;
mod upstream;

use std::sync::Arc;

use axum::body::Body;
use axum::extract::Request;
use axum::http::{HeaderValue, header};
use axum::response::Response;
use lanyard_api::GateKind;
use lanyard_broker::Refusal;
use lanyard_policy::Gate;
use rmcp::transport::streamable_http_server::session::never::NeverSessionManager;
use rmcp::transport::{StreamableHttpServerConfig, StreamableHttpService};
use serde_json::Value;

pub use self::cancellations::Cancellations;
use self::handler::Handler;
pub use self::tools::{hints_read_only, is_read_only};
pub use self::upstream::{McpUpstream, ServerProcesses};
use crate::body::{read_whole, without_bom};
use crate::gates::{Gates, token_argument};
use crate::tokens::CallerTokens;
use lanyard_mcp::MAX_MESSAGE_BYTES;

impl Gates {
    pub async fn pass_mcp(&self, name: Gate, request: Request) -> Result<Response, Refusal> {
        let (mut head, body) = request.into_parts();
        let tokens = CallerTokens::in_headers(&head.headers);
        let showing = self.broker.calls().show(name.clone(), "/mcp/{name}", &tokens.0).await;
        let gate = self.open_as(&name, GateKind::Mcp);
        let body = read_whole(body, &showing).await?;
        let body = body.slice_ref(without_bom(&body));

        // Read here for the token alone. What is judged and forwarded is rmcp's reading of the message.
        let message: Value = serde_json::from_slice(&body).unwrap_or_default();
        let method = message.get("method").and_then(Value::as_str);
        let arguments = message.pointer("/params/arguments").filter(|_| method == Some("tools/call"));
        let argument = arguments.and_then(|arguments| arguments.get(token_argument(&gate))?.as_str());
        let pass = self.broker.calls().admit(showing, argument).await?;
        let gate = gate?;
        let caller = self.cancellations.caller(&name, &pass, &tokens);
        match method {
            None if !message.is_object() => {
                return Err(Refusal::invalid("the body must be one JSON-RPC message, in UTF-8"));
            }
            // Its refusal is a tool result, which the agent gets to read.
            Some("tools/call") => {}
            Some("notifications/cancelled") => {
                self.cancellations.cancel(caller, message.pointer("/params/requestId"))
            }
            _ => self.broker.calls().allow_visit(&pass)?,
        }

        let tokens = tokens.and_argument(argument, &pass);
        drop(message);
        let handler = Arc::new(Handler { gates: self.clone(), gate, pass, tokens, caller });
        // The server's guard has checked Host and Origin.
        let config = StreamableHttpServerConfig::default()
            .with_legacy_session_mode(false)
            .with_json_response(true)
            .with_max_request_body_bytes(MAX_MESSAGE_BYTES)
            .disable_allowed_hosts();
        let service = StreamableHttpService::new(
            move || Ok(handler.clone()),
            Arc::new(NeverSessionManager::default()),
            config,
        );
        // People use bare `curl -d`.
        head.headers.insert(header::CONTENT_TYPE, HeaderValue::from_static("application/json"));
        head.headers.insert(header::ACCEPT, HeaderValue::from_static("application/json, text/event-stream"));
        Ok(service.handle(Request::from_parts(head, Body::from(body))).await.map(Body::new))
    }
}
