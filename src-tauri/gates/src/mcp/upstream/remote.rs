//! The transport to a remote server: Streamable HTTP, with a session if the server opens one.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use lanyard_mcp::revision::STATELESS;
use lanyard_mcp::{MAX_MESSAGE_BYTES, Message, ReplyError, ReplyReader, Response, headers};
use lanyard_net::root_cause;
use reqwest::RequestBuilder;
use tokio::time::{sleep, timeout};
use tokio_util::task::AbortOnDropHandle;

use super::router::{Router, RpcError};
use crate::upstream_config::Endpoint;

/// The wait before a stream is reopened, if the server names none.
const DEFAULT_RETRY: Duration = Duration::from_secs(1);
const MIN_RETRY: Duration = Duration::from_millis(100);
/// For what nobody waits on: the end of a stream that has given its answer, and the end of a session.
const CLEANUP_TIMEOUT: Duration = Duration::from_secs(3);

pub(super) struct RemoteTransport {
    server: Arc<RemoteServer>,
    is_stateless: bool,
    /// Reads the session's stream of messages that answer no POST.
    listening: OnceLock<AbortOnDropHandle<()>>,
}

struct RemoteServer {
    client: reqwest::Client,
    endpoint: Endpoint,
    router: Arc<Router>,
    revision: OnceLock<HeaderValue>,
    session: OnceLock<HeaderValue>,
}

impl RemoteTransport {
    pub(super) fn new(endpoint: Endpoint, router: Arc<Router>, is_stateless: bool) -> reqwest::Result<Self> {
        let revision = if is_stateless { headers::encode(STATELESS).into() } else { OnceLock::new() };
        let server =
            RemoteServer { client: endpoint.client()?, endpoint, router, revision, session: OnceLock::new() };
        Ok(Self { server: Arc::new(server), is_stateless, listening: OnceLock::new() })
    }

    /// Called once `initialize` has settled on `revision`.
    pub(super) fn start_session(&self, revision: &str) {
        self.server.revision.get_or_init(|| headers::encode(revision));
        if self.server.session.get().is_some() {
            self.listening.get_or_init(|| AbortOnDropHandle::new(tokio::spawn(self.server.clone().listen())));
        }
    }

    /// Posts `message`, once. For a request, it then reads the reply until the router has the answer.
    pub(super) async fn send(&self, message: Message, mut head: HeaderMap) -> Result<(), RpcError> {
        let request = if let Message::Request(request) = &message { Some(request) } else { None };
        head.extend(headers::for_post());
        if let Some(request) = request.filter(|_| self.is_stateless) {
            headers::mirror(request, &mut head);
        }
        let reply = self.server.request(Method::POST).headers(head).body(message.to_text()).send().await?;
        if let Some(session) = reply.headers().get(headers::SESSION)
            && request.is_some_and(|request| request.method == "initialize")
        {
            self.server.session.get_or_init(|| session.clone());
        }
        let id = request.and_then(|request| request.id.as_number());
        drop(message);
        match (reply.status(), id) {
            (status, _) if !status.is_success() => self.server.read_error(reply, id).await,
            (StatusCode::ACCEPTED | StatusCode::NO_CONTENT, _) | (_, None) => Ok(()),
            (_, Some(id)) => self.server.read_answer(ReplyReader::new(reply, MAX_MESSAGE_BYTES), id).await,
        }
    }
}

impl Drop for RemoteTransport {
    /// Ends the session, so that the server can free it.
    fn drop(&mut self) {
        if let (Some(_), Ok(runtime)) = (self.server.session.get(), tokio::runtime::Handle::try_current()) {
            runtime.spawn(self.server.request(Method::DELETE).timeout(CLEANUP_TIMEOUT).send());
        }
    }
}

impl RemoteServer {
    fn request(&self, method: Method) -> RequestBuilder {
        let mut head = self.endpoint.headers.clone();
        for (name, value) in [(headers::REVISION, &self.revision), (headers::SESSION, &self.session)] {
            if let Some(value) = value.get() {
                head.insert(name, value.clone());
            }
        }
        self.client.request(method, self.endpoint.url.clone()).headers(head)
    }

    /// Routes the messages of a reply until the request `id` has its answer.
    async fn read_answer(&self, mut reply: ReplyReader, id: u64) -> Result<(), RpcError> {
        while self.router.is_waiting(id) {
            match reply.next_message().await {
                Ok(Some(message)) => self.router.route(&message, Some(id)),
                Err(ReplyError::TooLarge) => return Err(RpcError::TooLarge),
                // A server that numbers its events may close the stream early. Resuming does not repeat the request.
                _ if reply.last_event_id.is_some() => reply = self.reopen(reply).await?,
                Err(error) => return Err(error.into()),
                Ok(None) if reply.is_stream() => return Err(RpcError::Closed),
                Ok(None) => return Err(RpcError::Malformed),
            }
        }
        if reply.is_stream() {
            // The connection can be used again only if the reply is read to its end.
            tokio::spawn(timeout(CLEANUP_TIMEOUT, async move { drop(reply.next_message().await) }));
        }
        Ok(())
    }

    /// A JSON-RPC error in the body is the answer to the request `id`, unless the status is about the connection.
    async fn read_error(&self, reply: reqwest::Response, id: Option<u64>) -> Result<(), RpcError> {
        let status = reply.status();
        let cause = match status {
            StatusCode::UNAUTHORIZED => "it answered 401, so check the key in the gate's headers".into(),
            StatusCode::NOT_FOUND if self.session.get().is_some() => "it has forgotten the session".into(),
            _ => {
                // The body is read whole, because a cut could leave part of a secret that redaction would miss.
                let body =
                    ReplyReader::new(reply, MAX_MESSAGE_BYTES).next_message().await?.unwrap_or_default();
                if let Some(Message::Response(Response { outcome: outcome @ Err(_), .. })) =
                    Message::parse(&body)
                    && id.is_some()
                    && !matches!(status, StatusCode::FORBIDDEN | StatusCode::TOO_MANY_REQUESTS)
                {
                    self.router.settle(id, Ok(outcome));
                    return Ok(());
                }
                format!("it answered HTTP {status} {}", String::from_utf8_lossy(&body))
            }
        };
        Err(RpcError::Failed(cause))
    }

    /// Routes what the server sends outside any reply, for as long as it offers a stream for that.
    async fn listen(self: Arc<Self>) {
        let mut stream = self.open_stream(None).await;
        while let Ok(mut reply) = stream {
            while let Ok(Some(message)) = reply.next_message().await {
                self.router.route(&message, None);
            }
            stream = self.reopen(reply).await;
        }
    }

    async fn reopen(&self, ended: ReplyReader) -> Result<ReplyReader, RpcError> {
        sleep(ended.retry.unwrap_or(DEFAULT_RETRY).max(MIN_RETRY)).await;
        let mut reply = self.open_stream(ended.last_event_id.as_deref()).await?;
        (reply.last_event_id, reply.retry) = (ended.last_event_id, ended.retry);
        Ok(reply)
    }

    async fn open_stream(&self, last_event_id: Option<&str>) -> Result<ReplyReader, RpcError> {
        let mut request = self.request(Method::GET).header(header::ACCEPT, "text/event-stream");
        if let Some(id) = last_event_id {
            request = request.header("last-event-id", id);
        }
        let reply = ReplyReader::new(request.send().await?.error_for_status()?, MAX_MESSAGE_BYTES);
        if reply.is_stream() { Ok(reply) } else { Err(RpcError::Malformed) }
    }
}

impl From<reqwest::Error> for RpcError {
    fn from(error: reqwest::Error) -> Self {
        Self::Failed(root_cause(&error.without_url()))
    }
}

impl From<ReplyError> for RpcError {
    fn from(error: ReplyError) -> Self {
        match error {
            ReplyError::TooLarge => Self::TooLarge,
            ReplyError::Broken(cause) => Self::Failed(cause),
        }
    }
}
