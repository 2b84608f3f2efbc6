//! Sends one message to the gate, and reads what comes back. It uses an upgraded connection where it can, and
//! Streamable HTTP otherwise.

use std::sync::Arc;
use std::time::Duration;

use lanyard_api::{Problem, Secret};
use lanyard_client::{Error, broker_url, proxy_failure};
use lanyard_mcp::upgrade::MAX_REQUEST_BYTES;
use lanyard_mcp::{MAX_MESSAGE_BYTES, Message, Outcome, ReplyError, Request, failure_text, headers};
use lanyard_net::{ClientTls, root_cause};
use lanyard_policy::Gate;
use reqwest::header::{HeaderMap, HeaderValue};
use reqwest::{Method, RequestBuilder, StatusCode, Url};
use tokio::sync::mpsc;

use super::TokenSource;
use super::reply::GateReply;
use super::upgraded::UpgradedPool;

/// Below the time after which the broker closes an idle connection.
const KEEP_IDLE: Duration = Duration::from_secs(20);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// The gate can make a reply longer than the server's was.
pub(super) const MAX_REPLY_BYTES: usize = 2 * MAX_MESSAGE_BYTES;

/// Takes messages for the client. It closes only when the bridge is ending.
pub(super) type Outbox = mpsc::Sender<Message>;

/// One gate, and the tokens for it.
pub(super) struct GateEndpoint<T> {
    http: reqwest::Client,
    url: Url,
    tokens: T,
    upgraded: UpgradedPool,
}

/// An HTTP request that lacks only its token and its session.
#[derive(Clone)]
pub(super) struct Outgoing {
    method: Method,
    /// The client's line, with its ending.
    line: Vec<u8>,
    /// What the line says, if it is a request. It only supplies the headers.
    request: Option<Arc<Request>>,
}

/// What `initialize` settled on.
#[derive(Clone, Default, PartialEq)]
pub(super) struct SessionHeaders {
    pub(super) revision: Option<HeaderValue>,
    /// Set if the gate gave the session an id.
    pub(super) id: Option<HeaderValue>,
}

/// Why the gate gave no answer, in words for the agent.
pub(super) enum Failure {
    /// Nothing was sent, for want of a token.
    NoToken(String),
    /// The broker refused the token, and there is no other.
    TokenRefused(String),
    /// The connection failed.
    Unreachable(String),
    /// The broker answered with an error.
    Refused(String),
}

impl Outgoing {
    /// Posts a line from the client unchanged.
    pub(super) fn line(line: Vec<u8>, request: Option<Arc<Request>>) -> Self {
        Self { method: Method::POST, line, request }
    }

    /// A `GET` opens the session's stream, and a `DELETE` ends the session.
    pub(super) fn bare(method: Method) -> Self {
        Self { method, line: Vec::new(), request: None }
    }

    /// The request, unless it is the one that opens a session.
    fn request_in_session(&self) -> Option<&Request> {
        self.request.as_deref().filter(|request| request.method != "initialize")
    }
}

impl Failure {
    pub(super) fn text(&self) -> &str {
        let (Self::NoToken(text) | Self::TokenRefused(text) | Self::Unreachable(text) | Self::Refused(text)) =
            self;
        text
    }
}

impl<T: TokenSource> GateEndpoint<T> {
    pub(super) fn new(broker: &str, tls: &ClientTls, gate: &Gate, tokens: T) -> Result<Self, Error> {
        let mut url = broker_url(broker)?;
        url.set_path(&format!("{}/mcp/{gate}", url.path().trim_end_matches('/')));
        let http = tls
            .client_for(&url)?
            .default_headers(introduction()?)
            .pool_idle_timeout(KEEP_IDLE)
            .connect_timeout(CONNECT_TIMEOUT);
        let http = http.build().map_err(|error| Error::Unsendable(root_cause(&error)))?;
        Ok(Self { http, url, tokens, upgraded: UpgradedPool::default() })
    }

    /// Sends with the current token, and once more with another if that is refused.
    pub(super) async fn send(
        &self,
        outgoing: &Outgoing,
        session: &SessionHeaders,
    ) -> Result<GateReply, Failure> {
        let unauthorized = |why: String| failure_text("unauthorized", true, &why);
        let token = self.tokens.current().await.map_err(unauthorized).map_err(Failure::NoToken)?;
        let reply = self.send_with(outgoing, session, &token).await?;
        if reply.status != StatusCode::UNAUTHORIZED {
            return Ok(reply);
        }
        // A 401 ran nothing, so even a mutating call is safe to send again.
        let token = self.tokens.replace(&token).await.map_err(unauthorized).map_err(Failure::TokenRefused)?;
        self.send_with(outgoing, session, &token).await
    }

    /// The response in `reply`. All that comes before it goes to the client.
    pub(super) async fn read(&self, mut reply: GateReply, outbox: &Outbox) -> Result<Outcome, Failure> {
        loop {
            let bytes = self.whole(reply.next_message().await)?;
            match Message::parse(&bytes) {
                Some(Message::Response(response)) => {
                    reply.into_connection().into_iter().for_each(|idle| self.upgraded.put_back(idle));
                    return Ok(response.outcome);
                }
                Some(other) => drop(outbox.send(other).await),
                None => return Err(self.explain(reply.status, &bytes)),
            }
        }
    }

    /// Whether `failure` comes from a broker that is not running, which time may mend. An untrusted certificate or an
    /// ended token it will not.
    pub(super) async fn is_down(&self, failure: &Failure) -> bool {
        if !matches!(failure, Failure::NoToken(_) | Failure::Unreachable(_)) {
            return false;
        }
        match self.http.head(self.url.clone()).timeout(CONNECT_TIMEOUT).send().await {
            Ok(reply) => matches!(reply.status().as_u16(), 502..=504),
            Err(error) => !root_cause(&error).contains("certificate"),
        }
    }

    /// For a call that got no token because the broker is down, which is no refusal.
    pub(super) fn down(&self) -> Failure {
        let broker = self.url.origin().ascii_serialization();
        let detail = format!(
            "the broker at {broker} is not answering, so nothing was sent. Ask your person to start Lanyard"
        );
        Failure::Unreachable(failure_text("unreachable", false, &detail))
    }

    async fn send_with(
        &self,
        outgoing: &Outgoing,
        session: &SessionHeaders,
        token: &Secret,
    ) -> Result<GateReply, Failure> {
        let (request, mut session) = (outgoing.request_in_session(), session.clone());
        if let Some(revision) = request.and_then(Request::revision) {
            session.revision = Some(headers::encode(&revision));
        }
        if request.is_some()
            && outgoing.line.len() <= MAX_REQUEST_BYTES
            && let Some(mut connection) =
                self.upgraded.take(token, &session, || self.begin(Method::GET, &session, token)).await
        {
            connection.write(&outgoing.line).await.map_err(|error| self.unreachable(&root_cause(&error)))?;
            let first = self.whole(connection.next_line().await)?;
            return Ok(GateReply::of_lines(first, connection));
        }
        let mut head = headers::for_post();
        outgoing.request.iter().for_each(|request| headers::mirror(request, &mut head));
        let http = self.begin(outgoing.method.clone(), &session, token).headers(head);
        let sent = http.body(outgoing.line.trim_ascii_end().to_vec()).send().await;
        sent.map(GateReply::of_http).map_err(|error| self.unreachable(&root_cause(&error)))
    }

    fn begin(&self, method: Method, session: &SessionHeaders, token: &Secret) -> RequestBuilder {
        let mut http = self.http.request(method, self.url.clone()).bearer_auth(token.expose());
        for (name, value) in [(headers::REVISION, &session.revision), (headers::SESSION, &session.id)] {
            if let Some(value) = value {
                http = http.header(name, value);
            }
        }
        http
    }

    /// The message that was read, where the reply must have one more.
    fn whole(&self, read: Result<Option<Vec<u8>>, ReplyError>) -> Result<Vec<u8>, Failure> {
        match read {
            Ok(Some(bytes)) => Ok(bytes),
            Ok(None) => Err(self.unreachable("its reply broke off")),
            Err(ReplyError::TooLarge) => Err(self.unreachable("its reply is too large")),
            Err(ReplyError::Broken(cause)) => Err(self.unreachable(&cause)),
        }
    }

    /// What to tell the agent of a reply that is no MCP message.
    fn explain(&self, status: StatusCode, body: &[u8]) -> Failure {
        let Ok(problem) = serde_json::from_slice::<Problem>(body) else {
            let unknown = || format!("it answered HTTP {status}, and not as a gate does");
            return self.unreachable(&proxy_failure(status, body).unwrap_or_else(unknown));
        };
        let code = problem.error_code.clone();
        Failure::Refused(failure_text(
            &code,
            status.is_client_error(),
            &Error::Refused(problem.into()).to_string(),
        ))
    }

    fn unreachable(&self, cause: &str) -> Failure {
        let broker = self.url.origin().ascii_serialization();
        let detail = format!(
            "the broker at {broker} did not answer ({cause}). Ask your person to start Lanyard. \
             If this call changes things, check what it did before you repeat it"
        );
        Failure::Unreachable(failure_text("unreachable", false, &detail))
    }
}

/// A name for this run, since other bridges may have the same token, and the folder that the client started it in.
fn introduction() -> Result<HeaderMap, Error> {
    let mut name = [0; 8];
    aws_lc_rs::rand::fill(&mut name)
        .map_err(|_| Error::Unsendable("the system gave no random bytes".into()))?;
    let mut head = HeaderMap::new();
    head.insert(headers::CLIENT, headers::encode(&hex::encode(name)));
    let folder: Option<HeaderValue> =
        std::env::current_dir().ok().and_then(|folder| folder.to_str().map(headers::encode));
    if let Some(folder) = folder {
        head.insert(headers::FOLDER, folder);
    }
    Ok(head)
}
