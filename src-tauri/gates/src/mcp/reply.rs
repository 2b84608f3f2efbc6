//! Answers the caller of an MCP request: with JSON, or with a stream of events if there is progress to report.

use std::convert::Infallible;
use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::http::{StatusCode, header};
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response as HttpResponse};
use futures_util::{StreamExt, TryStreamExt, stream};
use lanyard_broker::Refusal;
use lanyard_mcp::{
    JsonObject, Message, Notification, Outcome, Request, RequestId, Response, code, failure_text,
};
use lanyard_policy::Reason;
use tokio::sync::mpsc;
use tokio_util::task::AbortOnDropHandle;

use super::revision::CallerRevision;
use super::upstream::PROGRESS_BACKLOG;
use crate::budget::BodyBudget;

const AFTER_A_FAULT: &str = ". The call was not retried: if it changes things, check what it did before you \
                             repeat it. Your person can see this gate's health in Lanyard";

/// Takes a server's progress to the caller, if the caller asked for it with a progress token.
#[derive(Default)]
pub(super) struct ProgressSender(Option<(RequestId, mpsc::Sender<Message>)>);

pub(super) fn progress_channel(request: &Request) -> (ProgressSender, mpsc::Receiver<Message>) {
    let (sender, receiver) = mpsc::channel(PROGRESS_BACKLOG);
    let token = request.meta().raw("progressToken").and_then(RequestId::new);
    (ProgressSender(token.map(|token| (token, sender))), receiver)
}

impl ProgressSender {
    /// Passes on the report's two numbers, and its message as `redact` returns it.
    pub(super) fn send(&self, report: JsonObject, redact: impl Fn(&str) -> String) {
        let (Some((token, caller)), Some(_)) = (&self.0, report.get::<f64>("progress")) else { return };
        let mut params =
            JsonObject::default().with("progressToken", token).with("progress", report.raw("progress"));
        if report.get::<f64>("total").is_some() {
            params.set("total", report.raw("total"));
        }
        if let Some(message) = report.get::<String>("message").map(|message| redact(&message)) {
            params.set("message", message);
        }
        // A caller that is not reading misses reports, and holds up nothing.
        let _ = caller.try_send(Message::Notification(Notification {
            method: "notifications/progress".into(),
            params,
        }));
    }
}

/// Replies with the `reports` that come while `work` runs, and then with its outcome.
///
/// The work runs as a task, so that it notices the end of its authority even while the caller is not reading. It
/// is aborted if the caller hangs up.
pub(super) async fn send(
    id: RequestId,
    revision: CallerRevision,
    mut reports: mpsc::Receiver<Message>,
    budget: &Arc<BodyBudget>,
    work: impl Future<Output = Outcome> + Send + 'static,
) -> HttpResponse {
    let task = AbortOnDropHandle::new(tokio::spawn(work));
    let response = async move {
        let failed =
            |error| Err(Response::error(code::INTERNAL_ERROR, &Refusal::internal(error).with_hint()));
        Response { id: Some(id), outcome: task.await.unwrap_or_else(failed) }
    };
    let Some(first) = reports.recv().await else {
        let response = response.await;
        let status = revision.status(&response.outcome);
        return json(status, budget.attach_to(Message::Response(response).to_text().into()));
    };
    let messages = stream::iter([first])
        .chain(stream::poll_fn(move |context| reports.poll_recv(context)))
        .chain(stream::once(response).map(Message::Response));
    let events = messages.map(|message| Ok::<_, Infallible>(Event::default().data(message.to_text())));
    let budget = budget.clone();
    let attach = move |body: Body| {
        Body::from_stream(body.into_data_stream().map_ok(move |bytes| budget.attach_to(bytes)))
    };
    Sse::new(events).keep_alive(KeepAlive::new()).into_response().map(attach)
}

/// The reply to a request that breaks the transport's rules.
pub(super) fn bad_request(id: RequestId, error: JsonObject) -> HttpResponse {
    json(
        StatusCode::BAD_REQUEST,
        Message::Response(Response { id: Some(id), outcome: Err(error) }).to_text().into(),
    )
}

/// What the agent is told of a request of `method` that was refused, or that failed behind the gate.
pub(super) fn refused(method: &str, refusal: &Refusal) -> Outcome {
    let is_fault = matches!(refusal.reason, Reason::UpstreamFailed | Reason::UpstreamSilent);
    let is_refusal = !is_fault && refusal.reason != Reason::Internal;
    // As over HTTP, only the audit trail tells one bad token from another.
    let code =
        if refusal.reason.is_unauthenticated() { "unauthorized".into() } else { refusal.reason.to_string() };
    let detail = refusal.with_hint() + if is_fault { AFTER_A_FAULT } else { "" };
    Response::failure(method, &failure_text(&code, is_refusal, &detail))
}

fn json(status: StatusCode, message: Bytes) -> HttpResponse {
    (status, [(header::CONTENT_TYPE, "application/json")], message).into_response()
}
