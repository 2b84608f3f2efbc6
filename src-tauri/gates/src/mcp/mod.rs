//! `/mcp/<gate>`: an MCP server behind the edit rule.
//!
//! The gate relays messages. It parses what must be judged, and passes the rest on as the JSON text that it got.
//! It keeps no sessions with callers: every request is judged by the tokens that come with it, so neither a
//! revocation nor a restart has a session to find.

mod call;
mod cancellations;
mod reply;
mod revision;
mod tools;
mod upstream;

use axum::body::{Body, Bytes};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use lanyard_api::{CallRoute, GateKind};
use lanyard_broker::Refusal;
use lanyard_mcp::{JsonObject, Message, Outcome, Request, code};
use lanyard_policy::{Gate, Target};

use self::call::{McpCall, Method};
pub(crate) use self::cancellations::Cancellations;
use self::reply::ProgressSender;
use self::revision::CallerRevision;
pub(crate) use self::upstream::{McpUpstream, ServerProcesses};
use crate::body::{as_json, parsing, read_whole, require_unambiguous};
use crate::budget::BodyBudget;
use crate::gates::Gates;
use crate::pipeline::{CallContext, IncomingRequest};

/// One POST. What is wrong with its body is told only once its caller is authenticated.
struct ReceivedMessage {
    headers: HeaderMap,
    body: Bytes,
    message: Option<Message>,
    /// None unless it is a request that passes a gate.
    method: Option<Method>,
}

impl Gates {
    /// Passes one message through the MCP gate `name`.
    ///
    /// An `Err` means that nothing was sent to the server. Any later refusal is in the reply, for the agent to read.
    pub async fn pass_mcp(&self, name: Gate, request: axum::extract::Request) -> Result<Response, Refusal> {
        let (head, body) = request.into_parts();
        let (received, call) = self.receive::<ReceivedMessage>(&name, head, body).await?;
        let line = call.line.clone();
        self.relay(received, call).await.inspect_err(|refusal| line.refuse(refusal))
    }

    async fn relay(&self, received: ReceivedMessage, call: CallContext) -> Result<Response, Refusal> {
        let (headers, message) = received.validate()?;
        if let Message::Notification(notification) = &message
            && let Some(id) = notification.cancelled_request()
        {
            self.cancellations.cancel(&call, &id);
        } else if !matches!(&message, Message::Request(request) if request.method == "tools/call") {
            // With no scope on the gate, a tool call gets a result that says so, and all else an HTTP error.
            call.precheck(&McpCall::visit(&call))?;
        }
        // Callers share the server, so their notifications and responses stop here.
        let Message::Request(request) = message else { return Ok(StatusCode::ACCEPTED.into_response()) };
        let revision = match CallerRevision::of(&request, &headers) {
            Ok(revision) => revision,
            Err(error) => {
                call.line.refuse(&Refusal::invalid("the request breaks the rules of MCP's transport"));
                return Ok(reply::bad_request(request.id, error));
            }
        };

        if Method::of(&request).is_some_and(|method| !matches!(method, Method::Handshake | Method::ListTools))
        {
            call.count()?;
        }

        let budget = call.budget.clone();
        let (id, cancelled) = (request.id.clone(), self.cancellations.cancelled(&call, &request.id));
        let (progress, reports) = reply::progress_channel(&request);
        let work = async move {
            tokio::select! {
                biased;
                () = cancelled => Err(lanyard_mcp::Response::error(code::INTERNAL_ERROR, "the request was cancelled")),
                outcome = answer(call, request, revision, progress) => outcome,
            }
        };
        Ok(reply::send(id, revision, reports, &budget, work).await)
    }
}

async fn answer(
    call: CallContext,
    request: Request,
    revision: CallerRevision,
    progress: ProgressSender,
) -> Outcome {
    if request.method == "ping" && !revision.is_stateless() {
        return Ok(JsonObject::default());
    }
    let Some(method) = Method::of(&request) else {
        let detail = "this method does not pass a Lanyard gate, or its params are not as MCP has them";
        return Err(lanyard_mcp::Response::error(code::METHOD_NOT_FOUND, detail));
    };
    let line = call.line.clone();
    let relayed = async {
        let call = if matches!(method, Method::CallTool(_)) { call.with_hints_taken().await? } else { call };
        let outcome = call.pass(McpCall::new(&call, method, request.params, progress)?).await?;
        let (Ok(reply) | Err(reply)) = &outcome;
        call.budget.take_for_reply(reply.iter().map(|(_, json)| json.get().len()).sum())?;
        Ok(outcome)
    };
    let outcome = relayed.await.unwrap_or_else(|refusal| {
        line.refuse(&refusal);
        reply::refused(&request.method, &refusal)
    });
    line.end();
    revision.adapt(&request.method, outcome)
}

impl IncomingRequest for ReceivedMessage {
    const KIND: GateKind = GateKind::Mcp;
    const VIA: CallRoute = CallRoute::Mcp;
    const ROUTE: &'static str = "/mcp/{name}";

    /// `Content-Type` and `Accept` are not checked, because people use bare `curl -d`.
    async fn read(head: Parts, body: Body, budget: &BodyBudget) -> Result<Self, Refusal> {
        let body = read_whole(body, budget).await?;
        let message = parsing(body.len(), || Message::parse(&body));
        let method = match &message {
            Some(Message::Request(request)) => Method::of(request),
            _ => None,
        };
        Ok(Self { headers: head.headers, message, method, body })
    }

    fn target(&self) -> Option<Target<'_>> {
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
    fn validate(self) -> Result<(HeaderMap, Message), Refusal> {
        let no_message = || Refusal::invalid("the body must be one JSON-RPC 2.0 message, in UTF-8");
        require_unambiguous(as_json(&self.body).ok_or_else(no_message)?)?;
        Ok((self.headers, self.message.ok_or_else(no_message)?))
    }
}
