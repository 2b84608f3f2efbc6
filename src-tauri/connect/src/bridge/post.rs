//! One request's trip to the gate, as Streamable HTTP.

use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use eventsource_stream::Eventsource;
use futures_util::StreamExt;
use lanyard_api::{Problem, Secret};
use lanyard_client::Error;
use lanyard_client::broker_url;
use lanyard_net::{client_for, read_at_most, root_cause};
use lanyard_policy::Gate;
use parking_lot::Mutex;
use reqwest::header::{ACCEPT, CONTENT_TYPE};
use reqwest::{Response, StatusCode, Url};
use rmcp::ErrorData;
use rmcp::model::{
    CallToolResult, ClientRequest, ContentBlock, GetMeta, JsonRpcMessage, JsonRpcRequest, ProtocolVersion,
    ServerJsonRpcMessage, ServerResult,
};
use rmcp::transport::common::http_header::{
    BASE64_HEADER_PREFIX, BASE64_HEADER_SUFFIX, EVENT_STREAM_MIME_TYPE, HEADER_MCP_METHOD, HEADER_MCP_NAME,
    HEADER_MCP_PROTOCOL_VERSION,
};
use tokio::sync::mpsc;

use super::TokenSource;
use lanyard_mcp::MAX_MESSAGE_BYTES;
use lanyard_mcp::failure_text;

/// Below the time after which the broker closes an idle connection.
const KEEP_IDLE: Duration = Duration::from_secs(20);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

type Request = JsonRpcRequest<ClientRequest>;
type Outbox = mpsc::Sender<ServerJsonRpcMessage>;

pub struct Bridge<T> {
    http: reqwest::Client,
    url: Url,
    tokens: T,
    /// What `initialize` settled on. Later revisions name theirs in each request.
    negotiated: Mutex<Option<ProtocolVersion>>,
}

impl<T: TokenSource> Bridge<T> {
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

    /// Always answers, so that a broker's trouble is one failed call and never a dead server.
    pub(super) async fn relay(&self, request: Request, outbox: &Outbox) {
        let Err(words) = self.exchange(&request, outbox).await else { return };
        let reply = if let ClientRequest::CallToolRequest(_) = request.request {
            let mut result =
                ServerResult::CallToolResult(CallToolResult::error(vec![ContentBlock::text(words)]));
            if request.request.get_meta().protocol_version().is_none() {
                result.strip_result_type_for_legacy_peer();
            }
            JsonRpcMessage::response(result, request.id)
        } else {
            JsonRpcMessage::error(ErrorData::internal_error(words, None), Some(request.id))
        };
        let _ = outbox.send(reply).await;
    }

    async fn exchange(&self, request: &Request, outbox: &Outbox) -> Result<(), String> {
        let no_token = |why: String| failure_text("unauthorized", true, &why);
        let token = self.tokens.current().await.map_err(no_token)?;
        let mut response = self.post(request, &token).await?;
        // A 401 ran nothing, so even a mutating call is safe to send again.
        if response.status() == StatusCode::UNAUTHORIZED {
            response = self.post(request, &self.tokens.replace(&token).await.map_err(no_token)?).await?;
        }

        let status = response.status();
        if response
            .headers()
            .get(CONTENT_TYPE)
            .is_some_and(|media| media.as_bytes().starts_with(EVENT_STREAM_MIME_TYPE.as_bytes()))
        {
            let mut events = response.bytes_stream().eventsource();
            while let Some(Ok(event)) = events.next().await {
                if let Ok(message) = serde_json::from_str(&event.data)
                    && self.deliver(message, request, outbox).await
                {
                    return Ok(());
                }
            }
            return Err(self.lost("its reply broke off"));
        }
        // Blanking and escaping can make a reply longer than the server's was.
        let body = read_at_most(response, 2 * MAX_MESSAGE_BYTES)
            .await
            .map_err(|error| self.lost(&root_cause(&error)))?;
        let body = body.unwrap_or_default();
        if let Ok(message) = serde_json::from_slice(&body)
            && self.deliver(message, request, outbox).await
        {
            return Ok(());
        }
        Err(match serde_json::from_slice::<Problem>(&body) {
            Ok(problem) => failure_text(
                &problem.error_code.clone(),
                status.is_client_error(),
                &Error::Refused(problem.into()).to_string(),
            ),
            Err(_) => self.lost(&format!("it answered HTTP {status}, and not as a gate does")),
        })
    }

    /// Says whether `message` was the answer.
    async fn deliver(&self, mut message: ServerJsonRpcMessage, request: &Request, outbox: &Outbox) -> bool {
        match &mut message {
            JsonRpcMessage::Response(response) => {
                if let ServerResult::InitializeResult(result) = &response.result {
                    *self.negotiated.lock() = Some(result.protocol_version.clone());
                }
            }
            // Over HTTP an error needs no id, but on a shared pipe it does.
            JsonRpcMessage::Error(error) => error.id = Some(request.id.clone()),
            _ => {}
        }
        let is_answer = matches!(message, JsonRpcMessage::Response(_) | JsonRpcMessage::Error(_));
        let _ = outbox.send(message).await;
        is_answer
    }

    async fn post(&self, request: &Request, token: &Secret) -> Result<Response, String> {
        let mut post = self.http.post(self.url.clone()).bearer_auth(token.expose()).json(request);
        post = post
            .header(ACCEPT, "application/json, text/event-stream")
            .header(HEADER_MCP_METHOD, request.request.method());
        let version = match &request.request {
            ClientRequest::InitializeRequest(_) => None,
            other => other.get_meta().protocol_version().or_else(|| self.negotiated.lock().clone()),
        };
        if let Some(version) = version {
            post = post.header(HEADER_MCP_PROTOCOL_VERSION, version.as_str());
        }
        if let Some(name) = name_in(&request.request) {
            let encoded =
                format!("{BASE64_HEADER_PREFIX}{}{BASE64_HEADER_SUFFIX}", BASE64_STANDARD.encode(name));
            post = post.header(HEADER_MCP_NAME, encoded);
        }
        post.send().await.map_err(|error| self.lost(&root_cause(&error)))
    }

    fn lost(&self, cause: &str) -> String {
        let broker = self.url.origin().ascii_serialization();
        let detail = format!(
            "the broker at {broker} did not answer ({cause}). Ask your person to start Lanyard. \
             If this call changes things, check what it did before you repeat it"
        );
        failure_text("unreachable", false, &detail)
    }
}

/// What 2026-07-28 has a client repeat in a header.
fn name_in(request: &ClientRequest) -> Option<&str> {
    match request {
        ClientRequest::CallToolRequest(call) => Some(&call.params.name),
        ClientRequest::GetPromptRequest(prompt) => Some(&prompt.params.name),
        ClientRequest::ReadResourceRequest(read) => Some(&read.params.uri),
        _ => None,
    }
}
