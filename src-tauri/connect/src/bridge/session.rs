//! Keeps the client's session at the gate. The client says `initialize` once, so the bridge repeats it, and all that
//! the client has set since, whenever the gate needs to hear it again.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use lanyard_client::{ClientTls, Error};
use lanyard_mcp::{JsonObject, LISTS, Message, Notification, Outcome, Request, Response, code, headers};
use lanyard_policy::Gate;
use parking_lot::Mutex;
use reqwest::header::HeaderValue;
use reqwest::{Method, StatusCode};
use tokio::sync::Notify;
use tokio::time::{sleep, timeout};

use super::post::{Failure, GateEndpoint, Outbox, Outgoing, SessionHeaders};
use super::reply::GateReply;
use super::{TokenSource, early};

/// Between tries to open the stream.
const RETRY_AFTER: Duration = Duration::from_secs(1);
/// Clients kill a server that is slow to exit.
const END_TIMEOUT: Duration = Duration::from_millis(500);

/// The link from one MCP client to one gate.
pub struct Bridge<T> {
    gate: GateEndpoint<T>,
    state: Mutex<SessionState>,
    /// Held while the session is opened again, so that it is done once.
    opening: tokio::sync::Mutex<()>,
    /// Notified when the client has finished its handshake.
    pub(super) initialized: Notify,
    /// Notified when the gate has answered a request, which shows that a refusal may have passed.
    answered: Notify,
    has_been_answered: AtomicBool,
}

#[derive(Default)]
struct SessionState {
    /// The client's `initialize`.
    hello: Option<Outgoing>,
    /// The capabilities that the client was told of.
    offered: JsonObject,
    head: SessionHeaders,
    /// Whether the gate has yet to hear `hello`, or has forgotten it.
    must_open: bool,
    /// Whether the bridge answered `hello` by itself.
    is_early: bool,
    /// The client's log level, under None, and its subscriptions by their URI.
    settings: BTreeMap<Option<String>, Outgoing>,
}

impl<T: TokenSource> Bridge<T> {
    /// `broker` is the broker's URL. Nothing is sent until [`Bridge::run`] has a request to relay.
    pub fn new(broker: &str, tls: &ClientTls, gate: &Gate, tokens: T) -> Result<Self, Error> {
        Ok(Self {
            gate: GateEndpoint::new(broker, tls, gate, tokens)?,
            state: Mutex::default(),
            opening: tokio::sync::Mutex::default(),
            initialized: Notify::new(),
            answered: Notify::new(),
            has_been_answered: false.into(),
        })
    }

    /// Always answers, so that the client sees a broker's fault as one failed call and not as a dead server.
    pub(super) async fn relay(&self, request: Arc<Request>, line: Vec<u8>, outbox: &Outbox) {
        let outgoing = Outgoing::line(line, Some(request.clone()));
        let answer = match request.method.as_str() {
            "initialize" => Box::pin(self.initialize(&request, outgoing, outbox)).await,
            _ => self.request(&request, outgoing, outbox).await,
        };
        let answer = match answer {
            Err(failure @ Failure::NoToken(_)) if self.gate.is_down(&failure).await => Err(self.gate.down()),
            answer => answer,
        };
        let outcome = answer.unwrap_or_else(|failure| {
            let failure = Response::failure(&request.method, failure.text());
            match request.revision() {
                Some(_) => failure.map(|result| result.with("resultType", "complete")),
                None => failure,
            }
        });
        let _ = outbox.send(Message::Response(Response { id: Some(request.id.clone()), outcome })).await;
    }

    /// Posts a notification, or an answer to the server. Neither has a reply in which a failure could be told.
    pub(super) async fn deliver(&self, line: Vec<u8>, outbox: &Outbox) {
        let _ = self.send(&Outgoing::line(line, None), outbox).await;
    }

    /// Passes on what the server says outside any request. It returns if the broker is too old to have that.
    pub(super) async fn listen(&self, outbox: &Outbox) {
        self.initialized.notified().await;
        let mut has_missed_some = self.state.lock().is_early;
        let mut waits_for_broker = has_missed_some;
        loop {
            let stream = match self.send(&Outgoing::bare(Method::GET), outbox).await {
                Err(Failure::NoToken(_) | Failure::Unreachable(_)) => {
                    has_missed_some = true;
                    sleep(RETRY_AFTER).await;
                    continue;
                }
                Ok(reply) if reply.status == StatusCode::METHOD_NOT_ALLOWED && !waits_for_broker => return,
                stream => stream.ok().filter(|reply| reply.status.is_success()),
            };
            // A client that waited is told even after a refusal, so that it asks, and hears the cause.
            if std::mem::take(&mut waits_for_broker) || has_missed_some && stream.is_some() {
                self.catch_up(outbox).await;
            }
            has_missed_some = true;
            let Some(mut stream) = stream else {
                self.answered.notified().await;
                continue;
            };
            while let Ok(Some(bytes)) = stream.next_message().await {
                if let Some(message) = Message::parse(&bytes) {
                    let _ = outbox.send(message).await;
                }
            }
            sleep(RETRY_AFTER).await;
        }
    }

    /// Lets the gate end this client's server now, for a token that lives on after the bridge.
    pub async fn end(&self) {
        if self.has_been_answered.load(Relaxed) {
            let head = self.state.lock().head.clone();
            let _ = timeout(END_TIMEOUT, self.gate.send(&Outgoing::bare(Method::DELETE), &head)).await;
        }
    }

    async fn initialize(
        &self,
        request: &Request,
        hello: Outgoing,
        outbox: &Outbox,
    ) -> Result<Outcome, Failure> {
        let ((outcome, id), is_early) = match self.say_hello(&hello, outbox).await {
            Ok(answer) => (answer, false),
            Err(failure) if self.gate.is_down(&failure).await => {
                ((Ok(early::initialize_result(request)), None), true)
            }
            // The broker may have come up just after the first try.
            Err(Failure::NoToken(_) | Failure::Unreachable(_)) => {
                (self.say_hello(&hello, outbox).await?, false)
            }
            Err(failure) => return Err(failure),
        };
        let Ok(result) = outcome else { return Ok(outcome) };
        let revision = headers::encode(&result.get::<String>("protocolVersion").unwrap_or_default());
        let head = SessionHeaders { revision: Some(revision), id };
        let (hello, offered) = (Some(hello), result.get("capabilities").unwrap_or_default());
        *self.state.lock() =
            SessionState { hello, offered, head, must_open: is_early, is_early, settings: BTreeMap::new() };
        Ok(Ok(result))
    }

    async fn request(
        &self,
        request: &Request,
        outgoing: Outgoing,
        outbox: &Outbox,
    ) -> Result<Outcome, Failure> {
        let (method, is_early) = (request.method.as_str(), self.state.lock().is_early);
        let empty = early::empty_result(method).filter(|_| is_early);
        let answer = match self.send(&outgoing, outbox).await {
            Ok(reply) => self.gate.read(reply, outbox).await,
            Err(failure) => Err(failure),
        };
        let outcome = match answer {
            Ok(outcome) => outcome,
            // The client falls back to `initialize`, which can be answered without the broker.
            Err(failure) if method == "server/discover" && self.gate.is_down(&failure).await => {
                return Ok(Err(Response::error(code::METHOD_NOT_FOUND, failure.text())));
            }
            Err(failure) => match empty.filter(|_| !self.has_been_answered.load(Relaxed)) {
                Some(empty) if self.gate.is_down(&failure).await => return Ok(Ok(empty)),
                _ => return Err(failure),
            },
        };
        self.has_been_answered.store(true, Relaxed);
        self.answered.notify_one();
        let (settings, uri) = (&mut self.state.lock().settings, request.params.get("uri"));
        match (method, &outcome, empty) {
            ("logging/setLevel", Ok(_), _) => drop(settings.insert(None, outgoing)),
            ("resources/subscribe", Ok(_), _) => drop(settings.insert(uri, outgoing)),
            ("resources/unsubscribe", Ok(_), _) => drop(settings.remove(&uri)),
            // The bridge promised a list that the server turns out not to have.
            (_, Err(error), Some(empty)) if error.get("code") == Some(code::METHOD_NOT_FOUND) => {
                return Ok(Ok(empty));
            }
            _ => {}
        }
        Ok(outcome)
    }

    /// Sends in the session, which is opened first if need be. A 404 ran nothing, so it is safe to send again.
    async fn send(&self, outgoing: &Outgoing, outbox: &Outbox) -> Result<GateReply, Failure> {
        let head = self.open_session(outbox).await?;
        let reply = self.gate.send(outgoing, &head).await?;
        let lost = head.id.filter(|_| reply.status == StatusCode::NOT_FOUND);
        if lost.is_none() {
            return Ok(reply);
        }
        {
            let mut state = self.state.lock();
            if state.head.id == lost {
                state.head.id = None;
                state.must_open = true;
            }
        }
        self.gate.send(outgoing, &self.open_session(outbox).await?).await
    }

    /// The headers of the session, once the gate knows it.
    async fn open_session(&self, outbox: &Outbox) -> Result<SessionHeaders, Failure> {
        let _opening = self.opening.lock().await;
        let hello =
            Some(self.state.lock()).filter(|state| state.must_open).and_then(|state| state.hello.clone());
        if let Some(hello) = hello {
            match Box::pin(self.say_hello(&hello, outbox)).await {
                Ok((Ok(_), id)) => {
                    if id.is_some() {
                        self.state.lock().head.id = id;
                    }
                    self.state.lock().must_open = false;
                    Box::pin(self.repeat_settings(outbox)).await;
                }
                Ok((Err(error), _)) => {
                    return Err(Failure::Refused(error.get("message").unwrap_or_default()));
                }
                // A call may still carry an edit token of its own.
                Err(Failure::TokenRefused(_)) => {}
                Err(failure) => return Err(failure),
            }
        }
        Ok(self.state.lock().head.clone())
    }

    /// The gate's answer to `initialize`, with the session's id if it gave one.
    async fn say_hello(
        &self,
        hello: &Outgoing,
        outbox: &Outbox,
    ) -> Result<(Outcome, Option<HeaderValue>), Failure> {
        let reply = self.gate.send(hello, &SessionHeaders::default()).await?;
        let id = reply.session_id.clone();
        let outcome = self.gate.read(reply, outbox).await?;
        self.has_been_answered.store(true, Relaxed);
        Ok((outcome, id))
    }

    async fn repeat_settings(&self, outbox: &Outbox) {
        let (settings, head) = {
            let state = self.state.lock();
            (Vec::from_iter(state.settings.values().cloned()), state.head.clone())
        };
        for setting in settings {
            if let Ok(reply) = self.gate.send(&setting, &head).await {
                let _ = self.gate.read(reply, outbox).await;
            }
        }
    }

    /// After a gap in the stream, in which the broker may have restarted and any list may have changed.
    async fn catch_up(&self, outbox: &Outbox) {
        let (offered, has_id) = {
            let state = self.state.lock();
            (state.offered.clone(), state.head.id.is_some())
        };
        // With an id, the gate says when it has forgotten.
        if !has_id {
            self.repeat_settings(outbox).await;
        }
        let can_change = |list: &&str| {
            offered.get::<JsonObject>(list).and_then(|list| list.get("listChanged")) == Some(true)
        };
        for list in LISTS.into_iter().filter(can_change) {
            let _ = outbox.send(Message::Notification(Notification::list_changed(list))).await;
        }
    }
}
