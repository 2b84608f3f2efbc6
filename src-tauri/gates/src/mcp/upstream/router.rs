//! Decides whom each message from a server is for.
//!
//! | Message | At a shared server | At a client's own |
//! |---|---|---|
//! | A response, or progress | The request that it names | The same |
//! | A change to a list, a resource or a task | Those who follow that | The same, or its client |
//! | Another notification | The request in whose HTTP reply it came, or else nobody | Its client |
//! | A request | Nobody: the gate answers | Its client |

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use axum::http::StatusCode;
use lanyard_mcp::revision::META_SUBSCRIPTION;
use lanyard_mcp::{JsonObject, Message, Notification, Outcome, Request, RequestId, Response};
use parking_lot::Mutex;
use tokio::sync::{Notify, broadcast, mpsc, oneshot};
use tokio_util::task::AbortOnDropHandle;

use crate::mcp::changes::{TOOLS_CHANGED, is_change};
use crate::mcp::outlet::{Outlet, PROGRESS};
use crate::mcp::questions::answer_without_client;

/// A longer announcement of a change is dropped, so that the backlog of them cannot hold much.
const MAX_CHANGE_BYTES: usize = 256 * 1024;
/// Past this many unsent answers to the server's own requests, further ones are dropped.
const ANSWER_BACKLOG: usize = 64;
/// Past this many of the server's requests that its client has yet to answer, the gate answers.
const MAX_QUESTIONS: usize = 16;

/// Why a request got no answer.
pub(super) enum RpcError {
    Closed,
    Silent,
    TooLarge,
    Malformed,
    /// The server turned the request away unread, because it does not know the session.
    SessionLost,
    /// An HTTP error, with the cause in words.
    Status(StatusCode, String),
    /// With the cause, which may be in the server's own words.
    Failed(String),
}

/// Where the messages go that belong to no one request.
#[derive(Clone)]
pub(super) struct Audience {
    /// The one client of a server that is not shared.
    pub(super) owner: Option<Arc<Outlet>>,
    pub(super) changes: broadcast::Sender<Arc<Change>>,
}

/// A server's word that something has changed, not redacted.
pub(in crate::mcp) struct Change {
    pub(in crate::mcp) notification: Notification,
    /// The `subscriptions/listen` that it is for, if the server names one.
    pub(in crate::mcp) subscription: Option<u64>,
}

pub(super) struct Router {
    /// How often the server has said that its tools have changed.
    pub(super) tool_changes: AtomicU64,
    /// `None` once the server's output has closed. Ids rise, so the oldest request comes first.
    waiting: Mutex<Option<BTreeMap<u64, Recipient>>>,
    next_id: AtomicU64,
    messages_heard: AtomicU64,
    audience: Audience,
    /// The server's requests that are with its client, by the server's id.
    questions: Mutex<HashMap<RequestId, Question>>,
    answers: mpsc::Sender<Message>,
}

/// The receiving end for one request. Once it is dropped, what the server says about that request is ignored.
pub(super) struct PendingRequest {
    /// Also its progress token. Callers' own ids could clash, so the server never sees them.
    pub(super) id: u64,
    pub(super) answer: oneshot::Receiver<Result<Outcome, RpcError>>,
    pub(super) sign_of_work: Arc<Notify>,
    router: Arc<Router>,
}

struct Question {
    asking: AbortOnDropHandle<()>,
    /// Whether a person may be asked, so that the server cannot be blamed for the wait.
    may_take_long: bool,
}

struct Recipient {
    answer: oneshot::Sender<Result<Outcome, RpcError>>,
    sign_of_work: Arc<Notify>,
    outlet: Option<Arc<Outlet>>,
    has_timeout: bool,
}

impl Router {
    /// Also returns the answers that are to be sent to the server.
    pub(super) fn new(audience: Audience) -> (Arc<Self>, mpsc::Receiver<Message>) {
        let (answers, to_send) = mpsc::channel(ANSWER_BACKLOG);
        let router = Self {
            tool_changes: 0.into(),
            waiting: Mutex::new(Some(BTreeMap::new())),
            next_id: 1.into(),
            messages_heard: 0.into(),
            audience,
            questions: Mutex::default(),
            answers,
        };
        (Arc::new(router), to_send)
    }

    pub(super) fn register(
        self: &Arc<Self>,
        outlet: Option<Arc<Outlet>>,
        has_timeout: bool,
    ) -> PendingRequest {
        let id = self.next_id.fetch_add(1, Relaxed);
        let ((sender, answer), sign_of_work) = (oneshot::channel(), Arc::new(Notify::new()));
        if let Some(waiting) = &mut *self.waiting.lock() {
            let sign_of_work = sign_of_work.clone();
            waiting.insert(id, Recipient { answer: sender, sign_of_work, outlet, has_timeout });
        }
        PendingRequest { id, answer, sign_of_work, router: self.clone() }
    }

    /// Handles one message. `in_reply_to` is the request whose HTTP reply it came in, if there is one.
    pub(super) fn route(self: &Arc<Self>, bytes: &[u8], in_reply_to: Option<u64>) {
        // A server that cuts its text by bytes can leave half a character, which is no reason to lose the rest.
        let mended = || Message::parse(String::from_utf8_lossy(bytes).as_bytes());
        let Some(message) = Message::parse(bytes).or_else(mended) else {
            let members: JsonObject = serde_json::from_slice(bytes).unwrap_or_default();
            if members.contains("jsonrpc") && !members.contains("method") {
                self.settle(number_in(&members, "id"), Err(RpcError::Malformed));
            }
            return;
        };
        self.messages_heard.fetch_add(1, Relaxed);
        match message {
            Message::Response(Response { id, outcome }) => {
                // Over HTTP an error need not have the request's id.
                let id = in_reply_to.filter(|_| outcome.is_err()).or(id.and_then(|id| id.as_number()));
                self.settle(id, Ok(outcome));
            }
            Message::Notification(notification) => self.notify(notification, in_reply_to),
            Message::Request(request) => self.ask(request, in_reply_to),
        }
    }

    /// Ends the wait of the request `id`, if it is waiting.
    pub(super) fn settle(&self, id: Option<u64>, answer: Result<Outcome, RpcError>) {
        let Some(id) = id else { return };
        if let Some(recipient) = self.remove(id) {
            let _ = recipient.answer.send(answer);
        }
        self.note_work_on(id);
    }

    pub(super) fn is_waiting(&self, id: u64) -> bool {
        self.waiting.lock().as_ref().is_some_and(|waiting| waiting.contains_key(&id))
    }

    /// Whether a request from before `id` is still within its timeout, so that the server may be busy with it.
    pub(super) fn has_earlier_request(&self, id: u64) -> bool {
        self.waiting
            .lock()
            .iter()
            .flat_map(|waiting| waiting.range(..id))
            .any(|(_, earlier)| earlier.has_timeout)
    }

    /// Whether the server waits for its client, who may be asking a person.
    pub(super) fn awaits_its_client(&self) -> bool {
        self.questions
            .lock()
            .values()
            .any(|question| question.may_take_long && !question.asking.is_finished())
    }

    pub(super) fn messages_heard(&self) -> u64 {
        self.messages_heard.load(Relaxed)
    }

    /// Fails every request, now and from now on, and withdraws the server's own.
    pub(super) fn close(&self) {
        self.waiting.lock().take();
        self.questions.lock().clear();
    }

    pub(super) fn is_closed(&self) -> bool {
        self.waiting.lock().is_none()
    }

    fn notify(&self, notification: Notification, in_reply_to: Option<u64>) {
        let Notification { method, params } = &notification;
        if let Some(id) = notification.cancelled_request() {
            self.questions.lock().remove(&id);
            return;
        }
        if method == TOOLS_CHANGED {
            self.tool_changes.fetch_add(1, Relaxed);
        }
        let subscription = params.get("_meta").and_then(|meta| number_in(&meta, META_SUBSCRIPTION));
        let owner_takes_changes =
            self.audience.owner.as_ref().is_some_and(|owner| !owner.client.is_stateless());
        let outlet = if method == PROGRESS {
            let id = number_in(params, "progressToken");
            id.inspect(|&id| self.note_work_on(id)).and_then(|id| self.outlet_of(id))
        } else if subscription.is_some() || is_change(method) && !owner_takes_changes {
            if params.size() <= MAX_CHANGE_BYTES {
                // An error means that nobody follows.
                let _ = self.audience.changes.send(Arc::new(Change { notification, subscription }));
            }
            return;
        } else {
            self.outlet_to_owner(in_reply_to).or_else(|| self.outlet_of(in_reply_to?))
        };
        if let Some(outlet) = outlet {
            outlet.notify(notification);
        }
    }

    fn ask(self: &Arc<Self>, Request { id, method, params }: Request, in_reply_to: Option<u64>) {
        let outlet = self.outlet_to_owner(in_reply_to).filter(|_| method != "ping" && !self.is_closed());
        let mut questions = self.questions.lock();
        questions.retain(|_, question| !question.asking.is_finished());
        let Some(outlet) = outlet.filter(|_| questions.len() < MAX_QUESTIONS) else {
            let outcome = answer_without_client(&method);
            let _ = self.answers.try_send(Message::Response(Response { id: Some(id), outcome }));
            return;
        };
        let (router, own_id, may_take_long) = (self.clone(), id.clone(), method != "roots/list");
        let asking = tokio::spawn(async move {
            let outcome = outlet.ask(&method, params).await;
            let _ = router.answers.send(Message::Response(Response { id: Some(id), outcome })).await;
            router.note_work_on(0);
        });
        questions.insert(own_id, Question { asking: AbortOnDropHandle::new(asking), may_take_long });
    }

    /// The way to the server's one client: in the reply to a call, which keeps the order, or else by its session.
    fn outlet_to_owner(&self, in_reply_to: Option<u64>) -> Option<Arc<Outlet>> {
        let owner = self.audience.owner.as_ref()?;
        let waiting = self.waiting.lock();
        let exact = in_reply_to.and_then(|id| waiting.as_ref()?.get(&id));
        let newest_first = waiting.iter().flat_map(|waiting| waiting.values().rev());
        let mut outlets = exact.into_iter().chain(newest_first).filter_map(|request| request.outlet.as_ref());
        Some(outlets.find(|outlet| outlet.takes_questions).unwrap_or(owner).clone())
    }

    fn outlet_of(&self, id: u64) -> Option<Arc<Outlet>> {
        self.waiting.lock().as_ref()?.get(&id)?.outlet.clone()
    }

    /// Restarts the timeout of the request `id`, and of all that a serial server has queued behind it.
    fn note_work_on(&self, id: u64) {
        for (_, request) in self.waiting.lock().iter().flat_map(|waiting| waiting.range(id..)) {
            request.sign_of_work.notify_one();
        }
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
            Self::SessionLost => "it has forgotten the session",
            Self::Status(_, cause) | Self::Failed(cause) => cause,
        })
    }
}

fn number_in(object: &JsonObject, name: &str) -> Option<u64> {
    RequestId::new(object.raw(name)?)?.as_number()
}
