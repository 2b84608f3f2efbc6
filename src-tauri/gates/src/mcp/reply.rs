//! Answers a request: with its response alone, or with a stream if the server has more to say first.

use std::sync::Arc;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use futures_util::stream::{self, BoxStream, Stream, StreamExt};
use lanyard_broker::Refusal;
use lanyard_mcp::revision::META_SUBSCRIPTION;
use lanyard_mcp::{
    JsonObject, Message, Notification, Outcome, Request, RequestId, Response, code, failure_text,
};
use lanyard_policy::Reason;
use tokio::sync::OwnedMutexGuard;
use tokio_util::task::AbortOnDropHandle;

use super::answer::Answer;
use super::outlet::PROGRESS;
use super::queue::{Inbox, Queued};
use super::retries;
use super::revision::CallerRevision;
use super::session::Session;

const AFTER_A_FAULT: &str = ". The call was not retried: if it changes things, check what it did before you \
                             repeat it. Your person can see this gate's health in Lanyard";

/// A request at work, with what its server says meanwhile. Dropping it aborts the work.
pub(super) struct RunningCall {
    work: BoxFuture<'static, Outcome>,
    is_task: bool,
    /// Kept until all that came before it has been sent.
    outcome: Option<Outcome>,
    inbox: Inbox,
}

/// The reply to one request, and all that is needed to address it.
pub(super) struct Reply {
    id: RequestId,
    method: String,
    revision: CallerRevision,
    progress_token: Option<RequestId>,
    session: Option<Arc<Session>>,
    backlog: Backlog,
}

/// What a session's server has said outside any request.
type Backlog = BoxStream<'static, Queued>;

enum Step {
    Message(Message),
    Done(Outcome),
}

impl RunningCall {
    pub(super) fn start(inbox: Inbox, work: impl Future<Output = Outcome> + Send + 'static) -> Self {
        Self { work: work.boxed(), is_task: false, outcome: None, inbox }
    }

    /// Moves the work to a task, so that it notices the end of its authority even while the caller is not reading.
    /// Most calls are answered in one message, and never need that.
    pub(super) fn in_background(self) -> Self {
        if self.is_task || self.outcome.is_some() {
            return self;
        }
        let failed =
            |error| Err(Response::error(code::INTERNAL_ERROR, &Refusal::internal(error).with_hint()));
        let task = AbortOnDropHandle::new(tokio::spawn(self.work));
        Self { work: task.map(move |ended| ended.unwrap_or_else(failed)).boxed(), is_task: true, ..self }
    }

    async fn next(&mut self, backlog: &mut Backlog) -> Step {
        let outcome = match self.outcome.take() {
            Some(outcome) => outcome,
            None => tokio::select! {
                biased;
                Some(queued) = self.inbox.recv() => return Step::Message(queued.message),
                outcome = &mut self.work => outcome,
                Some(queued) = backlog.next() => return Step::Message(queued.message),
            },
        };
        self.inbox.close();
        let Ok(queued) = self.inbox.try_recv() else { return Step::Done(outcome) };
        self.outcome = Some(outcome);
        Step::Message(queued.message)
    }
}

impl Reply {
    /// If it `takes_questions`, it also carries the session's backlog, unless another reply or a stream does.
    pub(super) fn new(
        request: &Request,
        revision: CallerRevision,
        session: Option<Arc<Session>>,
        takes_questions: bool,
    ) -> Self {
        let inbox = session
            .as_ref()
            .filter(|_| takes_questions)
            .map(|session| session.backlog.clone().try_lock_owned());
        Self {
            id: request.id.clone(),
            method: request.method.clone(),
            revision,
            progress_token: request.meta().raw("progressToken").and_then(RequestId::new),
            session,
            backlog: stream::iter(inbox.and_then(Result::ok)).flat_map(read).boxed(),
        }
    }

    /// Replies with what the server says while `call` runs, and then with its outcome.
    pub(super) async fn send(self, call: RunningCall) -> Answer {
        let revision = self.revision;
        match self.next(call).await {
            (Message::Response(response), _) => {
                Answer::response(revision.status(&response.outcome), response)
            }
            (first, rest) => {
                let rest = stream::unfold(rest, |rest| async move {
                    let (reply, call) = rest?;
                    Some(reply.next(call).await)
                });
                Answer::stream(stream::iter([first]).chain(rest))
            }
        }
    }

    /// The next message, and what is left unless that is the response.
    async fn next(mut self, mut call: RunningCall) -> (Message, Option<(Self, RunningCall)>) {
        let outcome = loop {
            match call.next(&mut self.backlog).await {
                Step::Done(outcome) => break outcome.map(|result| self.name_subscription(result)),
                Step::Message(Message::Notification(notification)) => {
                    if let Some(notification) = self.address(notification) {
                        return (Message::Notification(notification), Some((self, call.in_background())));
                    }
                }
                Step::Message(Message::Request(question)) if self.revision.is_stateless() => {
                    if let (Some(session), Some(id)) = (&self.session, question.id.as_text())
                        && session.questions.is_open(&id)
                    {
                        break retries::pause(session, &self.method, call.in_background(), id, question);
                    }
                }
                Step::Message(message) => return (message, Some((self, call.in_background()))),
            }
        };
        (Message::Response(Response { id: Some(self.id), outcome }), None)
    }

    /// Puts in the caller's own ids. Progress is dropped unless the caller asked for it.
    fn address(&self, Notification { method, mut params }: Notification) -> Option<Notification> {
        if method == PROGRESS {
            params.set("progressToken", self.progress_token.as_ref()?);
        }
        Some(Notification { method, params: self.name_subscription(params) })
    }

    fn name_subscription(&self, object: JsonObject) -> JsonObject {
        if self.method != "subscriptions/listen" {
            return object;
        }
        let meta: JsonObject = object.get("_meta").unwrap_or_default();
        object.with("_meta", meta.with(META_SUBSCRIPTION, &self.id))
    }
}

/// An older client's stream: the changes that `call` reports, and the session's backlog, until `call` ends.
pub(super) fn session_stream(call: RunningCall, session: &Session) -> Answer {
    let backlog = stream::once(session.backlog.clone().lock_owned()).flat_map(read).boxed();
    let messages = stream::unfold((call.in_background(), backlog), |(mut call, mut backlog)| async move {
        match call.next(&mut backlog).await {
            Step::Message(message) => Some((message, (call, backlog))),
            Step::Done(_) => None,
        }
    });
    Answer::stream(messages)
}

fn read(mut inbox: OwnedMutexGuard<Inbox>) -> impl Stream<Item = Queued> + Send {
    // Progress that came too late for its reply is of no use in another.
    let is_current =
        |queued: &Queued| !matches!(&queued.message, Message::Notification(late) if late.method == PROGRESS);
    stream::poll_fn(move |context| inbox.poll_recv(context))
        .filter(move |queued| std::future::ready(is_current(queued)))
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
