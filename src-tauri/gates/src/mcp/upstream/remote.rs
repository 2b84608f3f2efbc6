//! The transport to a remote server: Streamable HTTP, with a session if the server opens one, or else the
//! HTTP+SSE transport that came before it.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use axum::body::Bytes;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use lanyard_mcp::{MAX_MESSAGE_BYTES, Message, ReplyError, ReplyReader, Response, headers};
use lanyard_net::root_cause;
use reqwest::Url;
use reqwest::redirect::{Action, Attempt, Policy};
use tokio::time::{sleep, timeout};
use tokio_util::task::AbortOnDropHandle;

use super::router::{Router, RpcError};
use crate::health::Health;
use crate::upstream_config::Endpoint;

const USER_AGENT: &str = concat!("lanyard/", env!("CARGO_PKG_VERSION"));
const MAX_REDIRECTS: usize = 5;
/// The wait before a stream is reopened, if the server names none.
const DEFAULT_RETRY: Duration = Duration::from_secs(1);
const MIN_RETRY: Duration = Duration::from_millis(100);
/// The wait after a session's stream could not be opened, for a cause that may pass.
const RETRY_AFTER_FAULT: Duration = Duration::from_secs(15);
/// For what nobody waits on: the end of a stream that has given its answer, and the end of a session.
const CLEANUP_TIMEOUT: Duration = Duration::from_secs(3);

pub(super) struct RemoteTransport {
    server: Arc<RemoteServer>,
    /// Where the older transport takes messages. All its answers come on the stream.
    older_post_url: Option<Url>,
    /// Reads the stream of messages that answer no POST.
    listening: OnceLock<AbortOnDropHandle<()>>,
}

struct RemoteServer {
    client: reqwest::Client,
    endpoint: Endpoint,
    health: Arc<Health>,
    router: Arc<Router>,
    revision: OnceLock<HeaderValue>,
    session: OnceLock<HeaderValue>,
}

impl RemoteTransport {
    pub(super) fn new(
        endpoint: Endpoint,
        health: Arc<Health>,
        router: Arc<Router>,
    ) -> Result<Self, RpcError> {
        let client = endpoint.client_builder().user_agent(USER_AGENT).referer(false);
        let client = client.redirect(Policy::custom(within_origin)).build()?;
        let server = RemoteServer {
            client,
            endpoint,
            health,
            router,
            revision: OnceLock::new(),
            session: OnceLock::new(),
        };
        Ok(Self { server: Arc::new(server), older_post_url: None, listening: OnceLock::new() })
    }

    /// Opens the stream of the older transport. The connection lasts as long as that stream does.
    pub(super) async fn use_older_transport(&mut self) -> Result<(), RpcError> {
        let (server, mut stream) = (self.server.clone(), self.server.open_stream(None).await?);
        let (base, named) = (&server.endpoint.url, stream.endpoint().await?);
        // The gate's keys go with each POST, so it may not be to another origin.
        let url =
            named.and_then(|url| base.join(url.trim()).ok()).filter(|url| url.origin() == base.origin());
        self.older_post_url = Some(url.ok_or(RpcError::Malformed)?);
        let listening = tokio::spawn(async move {
            server.route_all(&mut stream).await;
            server.router.close();
        });
        self.listening = AbortOnDropHandle::new(listening).into();
        Ok(())
    }

    pub(super) fn has_session(&self) -> bool {
        self.server.session.get().is_some()
    }

    /// Called once `initialize` has settled on `revision`.
    pub(super) fn start_session(&self, revision: &str) {
        self.server.revision.get_or_init(|| headers::encode(revision));
        if self.has_session() {
            self.listening.get_or_init(|| AbortOnDropHandle::new(tokio::spawn(self.server.clone().listen())));
        }
    }

    /// Posts `message`, once. For a request, it then reads the reply until the router has the answer.
    pub(super) async fn send(&self, message: Message, mut head: HeaderMap) -> Result<(), RpcError> {
        let request = if let Message::Request(request) = &message { Some(request) } else { None };
        head.extend(headers::for_post());
        if let Some((request, revision)) = request.and_then(|request| Some((request, request.revision()?))) {
            head.insert(headers::REVISION, headers::encode(&revision));
            headers::mirror(request, &mut head);
        }
        let url = self.older_post_url.as_ref().unwrap_or(&self.server.endpoint.url);
        let reply = self.server.send(Method::POST, url, head, Some(message.to_text().into())).await?;
        let is_initialize = request.is_some_and(|request| request.method == "initialize");
        let id = request.and_then(|request| request.id.as_number());
        drop(message);
        if !reply.status().is_success() {
            return self.server.read_error(reply, id).await;
        }
        if let Some(session) = reply.headers().get(headers::SESSION).filter(|_| is_initialize) {
            self.server.session.get_or_init(|| session.clone());
        }
        match (reply.status(), id.filter(|_| self.older_post_url.is_none())) {
            (StatusCode::ACCEPTED | StatusCode::NO_CONTENT, _) | (_, None) => Ok(()),
            (_, Some(id)) => self.server.read_answer(ReplyReader::new(reply, MAX_MESSAGE_BYTES), id).await,
        }
    }
}

impl Drop for RemoteTransport {
    /// Ends the session, so that the server can free it.
    fn drop(&mut self) {
        if let (true, Ok(runtime)) = (self.has_session(), tokio::runtime::Handle::try_current()) {
            let server = self.server.clone();
            runtime.spawn(async move {
                let ending = server.send(Method::DELETE, &server.endpoint.url, HeaderMap::new(), None);
                let _ = timeout(CLEANUP_TIMEOUT, ending).await;
            });
        }
    }
}

impl RemoteServer {
    /// Makes every HTTP request to the server. `head` overrules the gate's own headers.
    async fn send(
        &self,
        method: Method,
        url: &Url,
        head: HeaderMap,
        body: Option<Bytes>,
    ) -> Result<reqwest::Response, RpcError> {
        let mut request = reqwest::Request::new(method, url.clone());
        *request.body_mut() = body.map(Into::into);
        let all = request.headers_mut();
        all.clone_from(&self.endpoint.headers);
        for (name, value) in [(headers::REVISION, &self.revision), (headers::SESSION, &self.session)] {
            if let Some(value) = value.get() {
                all.insert(name, value.clone());
            }
        }
        all.extend(head);
        Ok(crate::oauth::send(&self.health, &self.client, request).await?)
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
        let (status, has_session) = (reply.status(), self.session.get().is_some());
        // The body is read whole, because a cut could leave part of a secret that redaction would miss.
        let body = ReplyReader::new(reply, MAX_MESSAGE_BYTES).next_message().await?.unwrap_or_default();
        let text = String::from_utf8_lossy(&body);
        let (answered, error) = match Message::parse(&body) {
            Some(Message::Response(Response { id, outcome: Err(error) })) => (id, Some(error)),
            _ => (None, None),
        };
        // The protocol has 404 for a lost session. Servers written after the SDKs' examples say 400. Only an
        // error with the request's id can come from running it.
        let was_read = id.is_some() && answered.and_then(|id| id.as_number()) == id;
        let names_session = text.to_lowercase().contains("session");
        let cause = match (status.as_u16(), error.filter(|_| id.is_some())) {
            (401, _) => self.health.why_unauthorized(),
            (404, _) if has_session && (!was_read || names_session) => return Err(RpcError::SessionLost),
            (400, _) if has_session && !was_read && names_session => return Err(RpcError::SessionLost),
            (301..=308, _) => format!(
                "it answered HTTP {status}. Only a 307 or 308 within the same origin is followed, so give the \
                 gate the server's final URL"
            ),
            (403 | 405 | 429, _) | (_, None) => format!("it answered HTTP {status} {text}"),
            (_, Some(error)) => {
                self.router.settle(id, Ok(Err(error)));
                return Ok(());
            }
        };
        Err(RpcError::Status(status, cause))
    }

    /// Routes what the server sends outside any reply, for as long as it offers a stream for that.
    async fn listen(self: Arc<Self>) {
        let mut stream = self.open_stream(None).await;
        loop {
            stream = match stream {
                Ok(mut reply) => {
                    self.route_all(&mut reply).await;
                    self.reopen(reply).await
                }
                Err(error) if may_pass(&error) => {
                    sleep(RETRY_AFTER_FAULT).await;
                    self.open_stream(None).await
                }
                Err(_) => return,
            };
        }
    }

    async fn route_all(&self, stream: &mut ReplyReader) {
        while let Ok(Some(message)) = stream.next_message().await {
            self.router.route(&message, None);
        }
    }

    async fn reopen(&self, ended: ReplyReader) -> Result<ReplyReader, RpcError> {
        sleep(ended.retry.unwrap_or(DEFAULT_RETRY).max(MIN_RETRY)).await;
        let mut reply = self.open_stream(ended.last_event_id.as_deref()).await?;
        (reply.last_event_id, reply.retry) = (ended.last_event_id, ended.retry);
        Ok(reply)
    }

    async fn open_stream(&self, last_event_id: Option<&str>) -> Result<ReplyReader, RpcError> {
        let mut head =
            HeaderMap::from_iter([(header::ACCEPT, HeaderValue::from_static(headers::EVENT_STREAM))]);
        if let Some(id) = last_event_id.and_then(|id| HeaderValue::try_from(id).ok()) {
            head.insert("last-event-id", id);
        }
        let reply = self.send(Method::GET, &self.endpoint.url, head, None).await?;
        let status = reply.status();
        if status == StatusCode::UNAUTHORIZED {
            return Err(RpcError::Status(status, self.health.why_unauthorized()));
        }
        if !status.is_success() {
            return Err(RpcError::Status(
                status,
                format!("it answered HTTP {status} when asked for a stream"),
            ));
        }
        let reply = ReplyReader::new(reply, MAX_MESSAGE_BYTES);
        if reply.is_stream() { Ok(reply) } else { Err(RpcError::Malformed) }
    }
}

/// Follows only a redirect that keeps the method and the body, and takes the gate's keys nowhere new.
fn within_origin(attempt: Attempt<'_>) -> Action {
    let is_same_origin = attempt.previous().iter().all(|url| url.origin() == attempt.url().origin());
    let may_follow =
        matches!(attempt.status().as_u16(), 307 | 308) && attempt.previous().len() <= MAX_REDIRECTS;
    if is_same_origin && may_follow { attempt.follow() } else { attempt.stop() }
}

fn may_pass(error: &RpcError) -> bool {
    match error {
        RpcError::Status(status, _) => matches!(status.as_u16(), 409 | 429 | 502..=504),
        error => matches!(error, RpcError::Failed(_)),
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
