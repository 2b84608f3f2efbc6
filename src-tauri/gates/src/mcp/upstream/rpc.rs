//! JSON-RPC requests and notifications to a server, over either transport.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use axum::http::HeaderMap;
use futures_util::FutureExt;
use lanyard_mcp::{JsonObject, Message, Notification, Outcome, Request};
use tokio::sync::mpsc;
use tokio_util::task::AbortOnDropHandle;

use super::remote::RemoteTransport;
use super::router::{PendingRequest, Router, RpcError};
use super::stdio::StdioTransport;

/// For a server to take a message that it need not answer.
const SEND_TIMEOUT: Duration = Duration::from_secs(10);

pub(super) struct RpcClient {
    pub(super) router: Arc<Router>,
    transport: Arc<Transport>,
    is_stateless: AtomicBool,
    /// What a stateless request says of its client, unless it comes from a caller with a word of its own.
    stateless_meta: JsonObject,
    /// Sends the answers to the server's own requests.
    _answering: AbortOnDropHandle<()>,
}

pub(super) enum Transport {
    Stdio(StdioTransport),
    Remote(RemoteTransport),
}

impl RpcClient {
    pub(super) fn new(
        transport: Transport,
        router: Arc<Router>,
        mut answers: mpsc::Receiver<Message>,
        stateless_meta: JsonObject,
    ) -> Self {
        let transport = Arc::new(transport);
        let answering = tokio::spawn({
            let transport = transport.clone();
            async move {
                while let Some(answer) = answers.recv().await {
                    // A broken transport is reported by the next request.
                    let _ = transport.post(answer).await;
                }
            }
        });
        let _answering = AbortOnDropHandle::new(answering);
        Self { transport, router, is_stateless: false.into(), stateless_meta, _answering }
    }

    pub(super) fn is_stateless(&self) -> bool {
        self.is_stateless.load(Relaxed)
    }

    /// Only the handshake changes this.
    pub(super) fn set_stateless(&self, is_stateless: bool) {
        self.is_stateless.store(is_stateless, Relaxed);
    }

    /// Whether the server keeps a session that it could forget.
    pub(super) fn has_session(&self) -> bool {
        matches!(&*self.transport, Transport::Remote(remote) if remote.has_session())
    }

    /// Sends a request of the gate's own, and waits for its answer.
    pub(super) async fn request(
        &self,
        method: &str,
        params: JsonObject,
        timeout: Duration,
    ) -> Result<Outcome, RpcError> {
        let pending = self.router.register(None, false);
        let exchange = self.exchange(pending, method, params, HeaderMap::new(), None);
        tokio::time::timeout(timeout, exchange).await.unwrap_or(Err(RpcError::Silent))
    }

    /// Sends a request, and waits for its answer. Each sign that the server is at work starts the `timeout` anew.
    pub(super) async fn exchange(
        &self,
        mut pending: PendingRequest,
        method: &str,
        mut params: JsonObject,
        headers: HeaderMap,
        timeout: Option<Duration>,
    ) -> Result<Outcome, RpcError> {
        if method != "initialize" {
            params.set("_meta", self.meta(params.get("_meta").unwrap_or_default(), pending.id));
        }
        let request = Message::Request(Request { id: pending.id.into(), method: method.into(), params });
        let mut sending = pin!(self.transport.send(request, headers).fuse());
        loop {
            tokio::select! {
                biased;
                answer = &mut pending.answer => return answer.unwrap_or(Err(RpcError::Closed)),
                Err(error) = &mut sending => return Err(error),
                () = pending.sign_of_work.notified() => {}
                () = tokio::time::sleep(timeout.unwrap_or_default()), if timeout.is_some() => {
                    if !self.router.awaits_its_client() {
                        return Err(RpcError::Silent);
                    }
                }
            }
        }
    }

    /// Completes the handshake that settled on `revision`.
    pub(super) async fn finish_initialize(&self, revision: &str) -> Result<(), RpcError> {
        if let Transport::Remote(remote) = &*self.transport {
            remote.start_session(revision);
        }
        self.notify(Notification::new("notifications/initialized")).await
    }

    /// Tells the server that the request `id` is no longer wanted.
    pub(super) async fn cancel(&self, id: u64) -> Result<(), RpcError> {
        match &*self.transport {
            // Hanging up on the request has told it already.
            Transport::Remote(_) if self.is_stateless() => Ok(()),
            _ => self.notify(Notification::cancel(&id.into())).await,
        }
    }

    pub(super) async fn notify(&self, notification: Notification) -> Result<(), RpcError> {
        self.transport.post(Message::Notification(notification)).await
    }

    /// Progress is always asked for, because it shows that a slow server is still working.
    fn meta(&self, mut meta: JsonObject, id: u64) -> JsonObject {
        for (name, json) in self.stateless_meta.iter().filter(|_| self.is_stateless()) {
            if !meta.contains(name) {
                meta.set(name, json);
            }
        }
        meta.with("progressToken", id)
    }
}

impl Drop for RpcClient {
    fn drop(&mut self) {
        self.router.close();
    }
}

impl Transport {
    /// Whatever the server says in return goes to the router.
    async fn send(&self, message: Message, headers: HeaderMap) -> Result<(), RpcError> {
        match self {
            Self::Stdio(stdio) => stdio.send(message).await,
            Self::Remote(remote) => Box::pin(remote.send(message, headers)).await,
        }
    }

    /// Sends a notification or a response.
    async fn post(&self, message: Message) -> Result<(), RpcError> {
        let sent = tokio::time::timeout(SEND_TIMEOUT, self.send(message, HeaderMap::new())).await;
        sent.unwrap_or(Err(RpcError::Silent))
    }
}
