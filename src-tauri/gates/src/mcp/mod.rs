//! `/mcp/<gate>`: an MCP server behind the edit rule.
//!
//! The gate relays messages. It parses what must be judged, and passes the rest on as the JSON text that it got.
//! Every request is judged by the tokens that come with it, whether or not it is in a session.
//!
//! | Direction | Modules, in order |
//! |---|---|
//! | To the server | `received`, `request`, `method`, `call`, `exchange`, `upstream` |
//! | To the client | `upstream`, `outlet` or `questions`, `queue`, `reply`, `answer` |

mod answer;
mod call;
mod cancellations;
mod changes;
mod client;
mod exchange;
mod folders;
mod listing;
mod method;
mod outlet;
mod pins;
mod probe;
mod questions;
mod queue;
mod received;
mod reply;
mod request;
mod retries;
mod revision;
mod rules;
mod session;
mod tasks;
mod tool_arguments;
mod tools;
mod upstream;

use axum::body::Bytes;
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response as HttpResponse};
use futures_util::Stream;
use lanyard_broker::Refusal;
use lanyard_mcp::{JsonObject, Message, Notification, Response, headers};
use lanyard_policy::Gate;
use tokio_util::sync::CancellationToken;

use self::answer::Answer;
use self::call::{McpCall, Visit};
use self::cancellations::Cancellations;
use self::client::ClientProfile;
use self::method::Method;
use self::outlet::Outlet;
use self::queue::queue;
use self::received::ReceivedMessage;
use self::reply::RunningCall;
pub(crate) use self::rules::ClientRules;
use self::session::{SessionKey, Sessions};
pub(crate) use self::tools::Tool;
pub(crate) use self::upstream::{McpUpstream, ServerProcesses, spawn_program};
use crate::body::parsing;
use crate::gates::Gates;
use crate::pipeline::CallContext;

/// What is kept between the requests of all MCP gates' clients.
#[derive(Default)]
pub(crate) struct McpCallers {
    sessions: Sessions,
    cancellations: Cancellations,
}

impl Gates {
    /// Serves one HTTP request at the MCP gate `name`. Streams with no end of their own end at `stopping`.
    ///
    /// An `Err` means that nothing was sent to the server. Any later refusal is in the reply, for the agent to read.
    pub async fn pass_mcp(
        &self,
        name: Gate,
        request: axum::extract::Request,
        stopping: &CancellationToken,
    ) -> Result<HttpResponse, Refusal> {
        let (head, body) = request.into_parts();
        if !is_served(&head) {
            return Ok((StatusCode::METHOD_NOT_ALLOWED, [(header::ALLOW, "POST")]).into_response());
        }
        let verb = head.method.clone();
        let (received, call) = self.receive::<ReceivedMessage>(&name, head, body).await?;
        let (line, budget) = (call.line.clone(), call.budget.clone());
        let answer = match verb.as_str() {
            "GET" => open_stream(&received.headers, call, stopping.child_token()),
            "DELETE" => end_session(&received.headers, &call),
            _ => relay(received, call, stopping).await,
        };
        Ok(answer.inspect_err(|refusal| line.refuse(refusal))?.into_http(budget))
    }

    /// Serves one `request` from an upgraded connection as if it had been posted with `head`. Gives the reply's lines.
    pub async fn pass_upgraded_mcp(
        &self,
        name: &Gate,
        head: Parts,
        request: Vec<u8>,
        stopping: &CancellationToken,
    ) -> Result<impl Stream<Item = Bytes> + Send + use<>, Refusal> {
        let (mut received, call) = self.receive::<ReceivedMessage>(name, head, request.into()).await?;
        let (line, budget) = (call.line.clone(), call.budget.clone());
        let answer = match received.complete_as_posted() {
            Ok(()) => relay(received, call, stopping).await,
            Err(refusal) => Err(refusal),
        };
        Ok(answer.inspect_err(|refusal| line.refuse(refusal))?.into_lines(budget))
    }
}

impl CallContext {
    fn sessions(&self) -> &Sessions {
        &self.gates.mcp_callers.sessions
    }

    /// Refuses if one of the caller's tokens is in `object`, which is for the server.
    fn keep_tokens_out_of(&self, part: &str, object: &JsonObject) -> Result<(), Refusal> {
        object.iter().try_for_each(|(name, json)| {
            self.tokens.keep_out_of(part, name.as_bytes())?;
            parsing(json.get().len(), || self.tokens.keep_out_of_json(part, json))
        })
    }

    /// Whether `method` can be judged at this gate. If not, the call's line says so.
    fn relays(&self, method: &Method) -> bool {
        let relays =
            !matches!(method, Method::Unknown { .. }) || self.gate.definition().relays_unknown_methods();
        if !relays {
            self.line
                .refuse(&Refusal::invalid("this gate does not relay methods that Lanyard does not know"));
        }
        relays
    }
}

fn is_served(Parts { method, headers: head, .. }: &Parts) -> bool {
    match method.as_str() {
        "GET" => headers::accepts_events(head),
        "DELETE" => head.contains_key(headers::SESSION) || head.contains_key(headers::CLIENT),
        other => other == "POST",
    }
}

async fn relay(
    received: ReceivedMessage,
    call: CallContext,
    stopping: &CancellationToken,
) -> Result<Answer, Refusal> {
    let (head, message, method) = received.validate()?;
    if let Message::Notification(notification) = &message
        && let Some(id) = notification.cancelled_request()
    {
        call.gates.mcp_callers.cancellations.cancel(&SessionKey::of(&call, &head, false), &id);
    } else if !matches!(&message, Message::Request(request) if request.method == "tools/call") {
        // With no scope on the gate, a tool call gets a result that says so, and all else an HTTP error.
        call.precheck(&Visit)?;
    }
    match (message, method) {
        (Message::Request(request), method) => {
            return request::serve(request, method, head, call, stopping).await;
        }
        (Message::Notification(notification), Some(method)) => {
            Box::pin(notify(notification, method, &head, &call)).await?
        }
        (Message::Notification(_), None) => {}
        (Message::Response(response), _) => take_answer(response, &head, &call)?,
    }
    Ok(Answer::empty(StatusCode::ACCEPTED))
}

/// A notification has no reply, so a refusal shows only in the record of calls.
async fn notify(
    notification: Notification,
    method: Method,
    head: &HeaderMap,
    call: &CallContext,
) -> Result<(), Refusal> {
    let gate = call.gate.definition();
    let is_stateless =
        head.get(headers::REVISION).is_some_and(|named| named == lanyard_mcp::revision::STATELESS);
    let session = call.sessions().find(&SessionKey::of(call, head, is_stateless))?;
    let has_a_server = match method {
        Method::Notice("notifications/roots/list_changed") if gate.folders().is_empty() => false,
        // A shared server would take one caller's word about itself for everyone's.
        Method::Notice(_) => gate.has_own_sessions() && session.is_some(),
        _ => call.relays(&method),
    };
    if has_a_server {
        if matches!(method, Method::Unknown { .. }) {
            call.count()?;
        }
        let outbox = queue(call.owner.clone()).0;
        let outlet = Outlet::new(&call.gate, ClientProfile::default(), session.as_deref().cloned(), outbox);
        let request = McpCall::new(call, method, notification.params, outlet.into())?;
        if let Err(refusal) = call.pass(request).await {
            call.line.refuse(&refusal);
        }
    }
    call.line.end();
    Ok(())
}

/// Takes the client's answer to a question of its server's.
fn take_answer(
    Response { id, outcome }: Response,
    head: &HeaderMap,
    call: &CallContext,
) -> Result<(), Refusal> {
    let session = call.sessions().find(&SessionKey::of(call, head, false))?;
    let (Some(session), Some(id)) = (session, id.and_then(|id| id.as_text())) else { return Ok(()) };
    let (Ok(answer) | Err(answer)) = &outcome;
    let checked = call.keep_tokens_out_of("the answer", answer);
    let withheld = || Err(questions::failure("the client's answer held its own token, and was withheld"));
    session.questions.answer(&id, if checked.is_ok() { outcome } else { withheld() });
    checked
}

/// Opens the stream on which an older client hears what belongs to none of its requests.
fn open_stream(head: &HeaderMap, call: CallContext, stopping: CancellationToken) -> Result<Answer, Refusal> {
    call.precheck(&Visit)?;
    call.gate.mcp()?;
    let key = SessionKey::of(&call, head, false);
    let in_use = call.sessions().find_or_open(&call, key, &ClientProfile::unnamed(head))?;
    let (session, (outbox, inbox)) = (in_use.clone(), queue(call.owner.clone()));
    let outlet = Outlet::new(&call.gate, session.profile.clone(), Some(session.clone()), outbox);
    let request = McpCall::new(&call, Method::Stream, JsonObject::default(), outlet.into())?;
    let streaming = RunningCall::start(inbox, async move {
        tokio::select! {
            _ = call.pass(request) => {}
            () = in_use.ended.cancelled() => {}
            () = stopping.cancelled() => {}
        }
        Ok(JsonObject::default())
    });
    Ok(reply::session_stream(streaming, &session))
}

fn end_session(head: &HeaderMap, call: &CallContext) -> Result<Answer, Refusal> {
    for is_stateless in [false, true] {
        if let Some(session) = call.sessions().find(&SessionKey::of(call, head, is_stateless))? {
            session.ended.cancel();
        }
    }
    Ok(Answer::empty(StatusCode::NO_CONTENT))
}
