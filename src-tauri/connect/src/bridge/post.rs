//! Posts one request to the gate as Streamable HTTP, and passes on what comes back.

use std::time::Duration;

use lanyard_api::{Problem, Secret};
use lanyard_client::{Error, broker_url};
use lanyard_mcp::{
    MAX_MESSAGE_BYTES, Message, Outcome, ReplyError, ReplyReader, Request, Response, failure_text, headers,
};
use lanyard_net::{client_for, root_cause};
use lanyard_policy::Gate;
use parking_lot::Mutex;
use reqwest::{StatusCode, Url};
use tokio::sync::mpsc;

use super::TokenSource;

/// Below the time after which the broker closes an idle connection.
const KEEP_IDLE: Duration = Duration::from_secs(20);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// The gate can make a reply longer than the server's was.
const MAX_REPLY_BYTES: usize = 2 * MAX_MESSAGE_BYTES;

type Outbox = mpsc::Sender<Message>;

/// The link from one MCP client to one gate.
pub struct Bridge<T> {
    http: reqwest::Client,
    url: Url,
    tokens: T,
    /// The revision that `initialize` settled on. Later revisions name theirs in each request.
    negotiated: Mutex<Option<String>>,
}

impl<T: TokenSource> Bridge<T> {
    /// `broker` is the broker's URL. Nothing is sent until [`Bridge::run`] has a request to relay.
    pub fn new(broker: &str, gate: &Gate, tokens: T) -> Result<Self, Error> {
        let mut url = broker_url(broker)?;
        url.set_path(&format!("{}/mcp/{gate}", url.path().trim_end_matches('/')));
        let http = client_for(&url).pool_idle_timeout(KEEP_IDLE).connect_timeout(CONNECT_TIMEOUT).build();
        Ok(Self {
            http: http.map_err(|error| Error::Unsendable(root_cause(&error)))?,
            url,
            tokens,
            negotiated: Mutex::default(),
        })
    }

    /// Always answers, so that the client sees a broker's fault as one failed call and not as a dead server.
    pub(super) async fn relay(&self, request: Request, line: Vec<u8>, outbox: &Outbox) {
        let outcome = self.exchange(&request, &line, outbox).await.unwrap_or_else(|text| {
            let failure = Response::failure(&request.method, &text);
            match request.revision() {
                Some(_) => failure.map(|result| result.with("resultType", "complete")),
                None => failure,
            }
        });
        if let (Ok(result), "initialize") = (&outcome, request.method.as_str()) {
            *self.negotiated.lock() = result.get("protocolVersion");
        }
        // The outbox closes only when the bridge is ending.
        let _ = outbox.send(Message::Response(Response { id: Some(request.id), outcome })).await;
    }

    /// The gate's answer, or what to tell the agent in its place.
    async fn exchange(&self, request: &Request, line: &[u8], outbox: &Outbox) -> Result<Outcome, String> {
        let no_token = |why: String| failure_text("unauthorized", true, &why);
        let token = self.tokens.current().await.map_err(no_token)?;
        let mut reply = self.post(request, line, &token).await?;
        // A 401 ran nothing, so even a mutating call is safe to send again.
        if reply.status() == StatusCode::UNAUTHORIZED {
            reply = self.post(request, line, &self.tokens.replace(&token).await.map_err(no_token)?).await?;
        }

        let status = reply.status();
        let mut reply = ReplyReader::new(reply, MAX_REPLY_BYTES);
        loop {
            let bytes = match reply.next_message().await {
                Ok(Some(bytes)) => bytes,
                Ok(None) => return Err(self.unreachable("its reply broke off")),
                Err(ReplyError::TooLarge) => return Err(self.unreachable("its reply is too large")),
                Err(ReplyError::Broken(cause)) => return Err(self.unreachable(&cause)),
            };
            match Message::parse(&bytes) {
                Some(Message::Response(response)) => return Ok(response.outcome),
                Some(other) => drop(outbox.send(other).await),
                None => return Err(self.explain(status, &bytes)),
            }
        }
    }

    async fn post(
        &self,
        request: &Request,
        line: &[u8],
        token: &Secret,
    ) -> Result<reqwest::Response, String> {
        let mut head = headers::for_post();
        headers::mirror(request, &mut head);
        let revision = request.revision().or_else(|| self.negotiated.lock().clone());
        if let Some(revision) = revision.filter(|_| request.method != "initialize") {
            head.insert(headers::REVISION, headers::encode(&revision));
        }
        let body = line.trim_ascii_end().to_vec();
        let post = self.http.post(self.url.clone()).headers(head).bearer_auth(token.expose()).body(body);
        post.send().await.map_err(|error| self.unreachable(&root_cause(&error)))
    }

    /// What to tell the agent of a reply that is no MCP message.
    fn explain(&self, status: StatusCode, body: &[u8]) -> String {
        let Ok(problem) = serde_json::from_slice::<Problem>(body) else {
            return self.unreachable(&format!("it answered HTTP {status}, and not as a gate does"));
        };
        let code = problem.error_code.clone();
        failure_text(&code, status.is_client_error(), &Error::Refused(problem.into()).to_string())
    }

    fn unreachable(&self, cause: &str) -> String {
        let broker = self.url.origin().ascii_serialization();
        let detail = format!(
            "the broker at {broker} did not answer ({cause}). Ask your person to start Lanyard. \
             If this call changes things, check what it did before you repeat it"
        );
        failure_text("unreachable", false, &detail)
    }
}
