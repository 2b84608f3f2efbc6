//! Decides what becomes of each message from a server.
//!
//! Callers share the server. A response or a report of progress goes to the one request that it is for. No other
//! message belongs to any one caller, so the gate answers the server's requests itself and drops its notifications.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use lanyard_mcp::{JsonObject, Message, Outcome, Request, RequestId, Response, code};
use parking_lot::Mutex;
use tokio::sync::{mpsc, oneshot};

/// Past this many unread reports of one request's progress, further ones are dropped.
pub(crate) const PROGRESS_BACKLOG: usize = 256;
/// A longer report is dropped, so that the backlog cannot hold much.
const MAX_PROGRESS_BYTES: usize = 64 * 1024;
/// Past this many unsent answers to the server's own requests, further ones are dropped.
const ANSWER_BACKLOG: usize = 64;

/// Why a request got no answer.
pub(super) enum RpcError {
    Closed,
    Silent,
    TooLarge,
    Malformed,
    /// With the cause, which may be in the server's own words.
    Failed(String),
}

pub(super) struct Router {
    /// `None` once the server's output has closed.
    waiting: Mutex<Option<HashMap<u64, Recipient>>>,
    next_id: AtomicU64,
    answers: mpsc::Sender<Message>,
}

/// The receiving end for one request. Once it is dropped, what the server says about that request is ignored.
pub(super) struct PendingRequest {
    /// Also its progress token. Callers' own ids could clash, so the server never sees them.
    pub(super) id: u64,
    pub(super) answer: oneshot::Receiver<Result<Outcome, RpcError>>,
    pub(super) progress: mpsc::Receiver<JsonObject>,
    router: Arc<Router>,
}

struct Recipient {
    answer: oneshot::Sender<Result<Outcome, RpcError>>,
    progress: mpsc::Sender<JsonObject>,
}

impl Router {
    /// Also returns the answers that are to be sent to the server.
    pub(super) fn new() -> (Arc<Self>, mpsc::Receiver<Message>) {
        let (answers, to_send) = mpsc::channel(ANSWER_BACKLOG);
        (Arc::new(Self { waiting: Mutex::new(Some(HashMap::new())), next_id: 1.into(), answers }), to_send)
    }

    pub(super) fn register(self: &Arc<Self>) -> PendingRequest {
        let id = self.next_id.fetch_add(1, Relaxed);
        let ((answer_sender, answer), (progress_sender, progress)) =
            (oneshot::channel(), mpsc::channel(PROGRESS_BACKLOG));
        if let Some(waiting) = &mut *self.waiting.lock() {
            waiting.insert(id, Recipient { answer: answer_sender, progress: progress_sender });
        }
        PendingRequest { id, answer, progress, router: self.clone() }
    }

    /// Handles one message. `in_reply_to` is the request whose HTTP reply it came in, if there is one.
    pub(super) fn route(&self, bytes: &[u8], in_reply_to: Option<u64>) {
        match Message::parse(bytes) {
            Some(Message::Response(Response { id, outcome })) => {
                // Over HTTP an error need not have the request's id.
                let id = in_reply_to.filter(|_| outcome.is_err()).or(id.and_then(|id| id.as_number()));
                self.settle(id, Ok(outcome));
            }
            Some(Message::Notification(report)) => {
                let is_progress =
                    report.method == "notifications/progress" && bytes.len() <= MAX_PROGRESS_BYTES;
                if let Some(id) = number_in(&report.params, "progressToken").filter(|_| is_progress)
                    && let Some(recipient) = self.waiting.lock().as_ref().and_then(|waiting| waiting.get(&id))
                {
                    let _ = recipient.progress.try_send(report.params);
                }
            }
            Some(Message::Request(request)) => drop(self.answers.try_send(answer(request))),
            None => {
                let members: JsonObject = serde_json::from_slice(bytes).unwrap_or_default();
                if members.contains("jsonrpc") && !members.contains("method") {
                    self.settle(number_in(&members, "id"), Err(RpcError::Malformed));
                }
            }
        }
    }

    /// Ends the wait of the request `id`, if it is waiting.
    pub(super) fn settle(&self, id: Option<u64>, answer: Result<Outcome, RpcError>) {
        if let Some(recipient) = id.and_then(|id| self.remove(id)) {
            let _ = recipient.answer.send(answer);
        }
    }

    pub(super) fn is_waiting(&self, id: u64) -> bool {
        self.waiting.lock().as_ref().is_some_and(|waiting| waiting.contains_key(&id))
    }

    /// Fails every request, now and from now on.
    pub(super) fn close(&self) {
        self.waiting.lock().take();
    }

    pub(super) fn is_closed(&self) -> bool {
        self.waiting.lock().is_none()
    }

    fn remove(&self, id: u64) -> Option<Recipient> {
        self.waiting.lock().as_mut()?.remove(&id)
    }
}

impl Drop for PendingRequest {
    fn drop(&mut self) {
        self.router.remove(self.id);
    }
}

impl fmt::Display for RpcError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Closed => "it closed the connection",
            Self::Silent => "it did not answer",
            Self::TooLarge => "its reply is larger than the limit of 16 MiB",
            Self::Malformed => "its reply is not valid MCP",
            Self::Failed(cause) => cause,
        })
    }
}

fn answer(Request { id, method, .. }: Request) -> Message {
    let outcome = match method.as_str() {
        "ping" => Ok(JsonObject::default()),
        "roots/list" => Ok(JsonObject::default().with("roots", [(); 0])),
        "elicitation/create" => Ok(JsonObject::default().with("action", "decline")),
        _ => Err(Response::error(code::METHOD_NOT_FOUND, "this method does not pass a Lanyard gate")),
    };
    Message::Response(Response { id: Some(id), outcome })
}

fn number_in(object: &JsonObject, name: &str) -> Option<u64> {
    RequestId::new(object.raw(name)?)?.as_number()
}
