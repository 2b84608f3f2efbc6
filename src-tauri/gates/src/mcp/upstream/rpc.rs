//! JSON-RPC requests and notifications to a server, over either transport.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::http::HeaderMap;
use futures_util::FutureExt;
use lanyard_mcp::revision::{META_CLIENT_CAPABILITIES, META_CLIENT_INFO, META_REVISION, STATELESS};
use lanyard_mcp::{JsonObject, Message, Notification, Outcome, Request};
use serde_json::json;
use tokio::io::AsyncRead;
use tokio::process::ChildStdin;
use tokio::sync::mpsc;
use tokio_util::task::AbortOnDropHandle;

use super::remote::RemoteTransport;
use super::router::{PendingRequest, Router, RpcError};
use super::stdio::StdioTransport;
use crate::upstream_config::Endpoint;

pub(super) struct RpcClient {
    transport: Arc<Transport>,
    router: Arc<Router>,
    is_stateless: bool,
    /// Sends the router's answers to the server's own requests.
    _answering: AbortOnDropHandle<()>,
}

enum Transport {
    Stdio(StdioTransport),
    Remote(RemoteTransport),
}

/// How the gate names itself to a server.
pub(super) fn client_info() -> JsonObject {
    JsonObject::default().with("name", "lanyard").with("version", env!("CARGO_PKG_VERSION"))
}

impl RpcClient {
    pub(super) fn over_stdio(
        output: impl AsyncRead + Send + Unpin + 'static,
        input: ChildStdin,
        is_stateless: bool,
    ) -> Self {
        let (router, answers) = Router::new();
        Self::new(
            Transport::Stdio(StdioTransport::new(output, input, router.clone())),
            router,
            answers,
            is_stateless,
        )
    }

    pub(super) fn remote(endpoint: Endpoint, is_stateless: bool) -> reqwest::Result<Self> {
        let (router, answers) = Router::new();
        let transport = RemoteTransport::new(endpoint, router.clone(), is_stateless)?;
        Ok(Self::new(Transport::Remote(transport), router, answers, is_stateless))
    }

    fn new(
        transport: Transport,
        router: Arc<Router>,
        mut answers: mpsc::Receiver<Message>,
        is_stateless: bool,
    ) -> Self {
        let transport = Arc::new(transport);
        let answering = tokio::spawn({
            let transport = transport.clone();
            async move {
                while let Some(answer) = answers.recv().await {
                    // A broken transport is reported by the next request.
                    let _ = transport.send(answer, HeaderMap::new()).await;
                }
            }
        });
        Self { transport, router, is_stateless, _answering: AbortOnDropHandle::new(answering) }
    }

    pub(super) fn is_stateless(&self) -> bool {
        self.is_stateless
    }

    pub(super) fn is_closed(&self) -> bool {
        self.router.is_closed()
    }

    /// Reserves an id for [`Self::exchange`].
    pub(super) fn register(&self) -> PendingRequest {
        self.router.register()
    }

    /// Sends a request of the gate's own, and waits for its answer.
    pub(super) async fn request(
        &self,
        method: &str,
        params: JsonObject,
        timeout: Duration,
    ) -> Result<Outcome, RpcError> {
        self.exchange(self.register(), method, params, HeaderMap::new(), timeout, drop).await
    }

    /// Sends a request, and waits for its answer. Each report of progress starts the `timeout` anew.
    pub(super) async fn exchange(
        &self,
        mut pending: PendingRequest,
        method: &str,
        mut params: JsonObject,
        headers: HeaderMap,
        timeout: Duration,
        mut on_progress: impl FnMut(JsonObject),
    ) -> Result<Outcome, RpcError> {
        if method != "initialize" {
            params.set("_meta", self.meta(pending.id));
        }
        let request = Message::Request(Request { id: pending.id.into(), method: method.into(), params });
        let mut sending = pin!(self.transport.send(request, headers).fuse());
        loop {
            tokio::select! {
                biased;
                Some(report) = pending.progress.recv() => on_progress(report),
                answer = &mut pending.answer => {
                    // Reports that came just before the answer are passed on before it.
                    std::iter::from_fn(|| pending.progress.try_recv().ok()).for_each(on_progress);
                    return answer.unwrap_or(Err(RpcError::Closed));
                }
                Err(error) = &mut sending => return Err(error),
                () = tokio::time::sleep(timeout) => return Err(RpcError::Silent),
            }
        }
    }

    /// Completes the handshake that settled on `revision`.
    pub(super) async fn finish_initialize(&self, revision: &str) -> Result<(), RpcError> {
        if let Transport::Remote(remote) = &*self.transport {
            remote.start_session(revision);
        }
        self.notify(Notification {
            method: "notifications/initialized".into(),
            params: JsonObject::default(),
        })
        .await
    }

    /// Tells the server that the request `id` is no longer wanted.
    pub(super) async fn cancel(&self, id: u64) -> Result<(), RpcError> {
        match &*self.transport {
            // Hanging up on the request has told it already.
            Transport::Remote(_) if self.is_stateless => Ok(()),
            _ => self.notify(Notification::cancel(&id.into())).await,
        }
    }

    async fn notify(&self, notification: Notification) -> Result<(), RpcError> {
        self.transport.send(Message::Notification(notification), HeaderMap::new()).await
    }

    /// Progress is always asked for, because it shows that a slow server is still working.
    fn meta(&self, id: u64) -> JsonObject {
        let meta = JsonObject::default().with("progressToken", id);
        if !self.is_stateless {
            return meta;
        }
        meta.with(META_REVISION, STATELESS)
            .with(META_CLIENT_CAPABILITIES, json!({}))
            .with(META_CLIENT_INFO, client_info())
    }
}

impl Transport {
    /// Whatever the server says in return goes to the router.
    async fn send(&self, message: Message, headers: HeaderMap) -> Result<(), RpcError> {
        match self {
            Self::Stdio(stdio) => stdio.send(message).await,
            Self::Remote(remote) => remote.send(message, headers).await,
        }
    }
}
