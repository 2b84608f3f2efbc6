//! Requests to one running server. All that comes back is redacted here.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use lanyard_broker::Refusal;
use parking_lot::Mutex;
use rmcp::model::{
    ClientConfig, ClientRequest, ErrorCode, GetExtensions, Implementation, ListToolsRequest, ListToolsResult,
    PaginatedRequestParams, PingRequest, ProtocolVersion, ServerCapabilities, ServerConfig, ServerResult,
    Tool,
};
use rmcp::service::{PeerRequestOptions, RequestHandle, RunningService};
use rmcp::{ErrorData, RoleClient, ServiceError};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::time::timeout;

use super::process::ServerProcess;
use super::progress::{self, Listener};
use super::transport_cause;
use crate::health::{Health, UpstreamFault};

const PING_TIMEOUT: Duration = Duration::from_secs(3);
/// A remote server that was heard from this lately has not restarted since.
const LATELY: Duration = Duration::from_millis(250);
const MAX_TOOL_PAGES: usize = 100;

pub type Service = RunningService<RoleClient, ClientConfig>;

pub struct Connection {
    service: Service,
    child: Option<ServerProcess>,
    timeout: Duration,
    health: Arc<Health>,
    is_retired: AtomicBool,
    last_heard: Mutex<Instant>,
    tools: Mutex<Arc<[Tool]>>,
}

pub enum CallError {
    Refused(Refusal),
    /// The server's own error, which is the caller's to read.
    Error(ErrorData),
}

/// A request that the server is working on. Dropped unanswered, it is cancelled there.
struct Pending {
    handle: Option<RequestHandle<RoleClient>>,
    connection: Arc<Connection>,
}

impl Connection {
    pub fn new(
        service: Service,
        child: Option<ServerProcess>,
        timeout: Duration,
        health: Arc<Health>,
    ) -> Self {
        let last_heard = Mutex::new(Instant::now());
        Self {
            service,
            child,
            timeout,
            health,
            is_retired: false.into(),
            last_heard,
            tools: Mutex::default(),
        }
    }

    pub fn is_usable(&self) -> bool {
        !self.is_retired.load(Relaxed)
            && !self.service.is_transport_closed()
            && !self.child.as_ref().is_some_and(ServerProcess::has_exited)
    }

    /// A remote server forgets its session when it restarts. No call is sent twice, so a ping finds that out.
    pub async fn has_kept_its_session(&self) -> bool {
        let has_a_session = self.child.is_none()
            && self
                .service
                .peer_info()
                .is_some_and(|info| info.protocol_version.as_str() < ProtocolVersion::V_2026_07_28.as_str());
        !has_a_session || self.last_heard.lock().elapsed() < LATELY || self.answers_within(PING_TIMEOUT).await
    }

    /// What the server offers, less what does not pass a gate.
    pub fn offer(&self) -> ServerConfig {
        let Some(info) = self.service.peer_info() else { return ServerConfig::default() };
        let mut capabilities = ServerCapabilities::default();
        capabilities.tools = info.capabilities.tools.as_ref().map(|_| Default::default());
        capabilities.resources = info.capabilities.resources.as_ref().map(|_| Default::default());
        capabilities.prompts = info.capabilities.prompts.as_ref().map(|_| Default::default());
        capabilities.completions = info.capabilities.completions.as_ref().map(|_| Default::default());
        let mut offer = ServerConfig::new(capabilities);
        offer.server_info = self
            .redacted(&info.server_info)
            .unwrap_or_else(|_| Implementation::new("lanyard", env!("CARGO_PKG_VERSION")));
        offer.instructions = info.instructions.as_ref().map(|text| self.health.redactor().text(text));
        offer
    }

    /// Asks the server afresh.
    pub async fn tools(self: &Arc<Self>) -> Result<Arc<[Tool]>, Refusal> {
        let (mut tools, mut cursor) = (Vec::new(), None);
        for _ in 0..MAX_TOOL_PAGES {
            let request = ListToolsRequest::with_param(PaginatedRequestParams::default().with_cursor(cursor));
            let page: ListToolsResult = match self.ask(request.into(), None).await {
                Ok(page) => page,
                Err(CallError::Error(error)) if error.code == ErrorCode::METHOD_NOT_FOUND => {
                    ListToolsResult::default()
                }
                Err(CallError::Error(error)) => {
                    return Err(self
                        .health
                        .failed(&format!("the server did not list its tools: {}", error.message))
                        .into());
                }
                Err(CallError::Refused(refusal)) => return Err(refusal),
            };
            tools.extend(page.tools);
            cursor = page.next_cursor;
            if cursor.is_none() {
                let tools = Arc::<[Tool]>::from(tools);
                *self.tools.lock() = tools.clone();
                return Ok(tools);
            }
        }
        Err(self
            .health
            .failed(&format!("the server's list of tools runs past the limit of {MAX_TOOL_PAGES} pages"))
            .into())
    }

    pub async fn tool(self: &Arc<Self>, name: &str) -> Result<Option<Tool>, Refusal> {
        let find = |tools: &[Tool]| tools.iter().find(|tool| tool.name == name).cloned();
        let known = find(&self.tools.lock());
        Ok(if known.is_some() { known } else { find(&self.tools().await?) })
    }

    /// Sends `request` once. Each report of progress starts the timeout afresh.
    pub async fn ask<T: DeserializeOwned>(
        self: &Arc<Self>,
        mut request: ClientRequest,
        listener: Option<Listener>,
    ) -> Result<T, CallError> {
        let (sink, mut reports) = progress::channel();
        request.extensions_mut().insert(sink.clone());
        let handle =
            match self.service.send_cancellable_request(request, PeerRequestOptions::no_options()).await {
                Ok(handle) => handle,
                Err(error) => return Err(self.explain(error).await),
            };
        let mut pending = Pending { handle: None, connection: self.clone() };
        let handle = pending.handle.insert(handle);
        let answer = loop {
            tokio::select! {
                biased;
                Some(report) = reports.recv() => if let Some(listener) = &listener {
                    listener.tell(report, &self.health.redactor()).await;
                },
                answer = &mut handle.rx => break Some(answer.unwrap_or(Err(ServiceError::TransportClosed))),
                () = tokio::time::sleep(self.timeout) => break None,
            }
        };
        match (answer, pending.handle.take()) {
            (Some(Ok(ServerResult::InputRequiredResult(_))), _) => Err(self
                .health
                .failed("the server asked the client for input, which does not pass a gate")
                .into()),
            (Some(Ok(result)), _) => {
                let result = self.redacted(&result).map_err(|_| {
                    self.health.failed("the server's result is not of the kind that was asked for")
                })?;
                self.heard();
                Ok(result)
            }
            (Some(Err(error)), _) => Err(self.explain(error).await),
            (None, handle) => {
                self.abandon(handle, PING_TIMEOUT).await;
                Err(self.silence().into())
            }
        }
    }

    async fn explain(&self, error: ServiceError) -> CallError {
        let detail = match (error, &self.child) {
            (ServiceError::McpError(error), _) => {
                self.heard();
                return self
                    .redacted(&error)
                    .map_or_else(|error| Refusal::internal(error).into(), CallError::Error);
            }
            (ServiceError::ResponseTooLarge { .. }, _) => {
                "the server's reply is larger than the limit of 16 MiB".into()
            }
            (ServiceError::TransportClosed | ServiceError::TransportSend(_), Some(child)) => {
                let words = child.exit_report().await;
                self.retire();
                words
            }
            (ServiceError::TransportSend(error), None) => {
                self.retire();
                format!("the connection to the server failed: {}", transport_cause(&error))
            }
            (ServiceError::TransportClosed, None) => {
                self.retire();
                "the server closed the connection".into()
            }
            (error, _) => format!("the server's reply cannot be used: {error}"),
        };
        self.health.failed(&detail).into()
    }

    /// Cancels a request, and says whether the server is still there.
    async fn abandon(&self, handle: Option<RequestHandle<RoleClient>>, patience: Duration) -> bool {
        if let Some(handle) = handle {
            let _ = timeout(PING_TIMEOUT, handle.cancel(None)).await;
        }
        self.answers_within(patience).await
    }

    /// A server that does not is replaced at the next call.
    async fn answers_within(&self, patience: Duration) -> bool {
        let answer = timeout(patience, self.service.send_request(PingRequest::default().into())).await;
        let answers = match answer {
            Ok(Ok(_)) => true,
            // 2026-07-28 has no ping. From a remote server, any other error can mean a lost session.
            Ok(Err(ServiceError::McpError(error))) => {
                self.child.is_some() || error.code == ErrorCode::METHOD_NOT_FOUND
            }
            _ => false,
        };
        if !answers {
            self.retire();
        }
        answers
    }

    fn silence(&self) -> UpstreamFault {
        self.health
            .timed_out(self.timeout, &self.child.as_ref().map(ServerProcess::symptoms).unwrap_or_default())
    }

    fn heard(&self) {
        *self.last_heard.lock() = Instant::now();
        self.health.worked();
    }

    fn retire(&self) {
        self.is_retired.store(true, Relaxed);
        if let Some(child) = &self.child {
            child.stop();
        }
    }

    fn redacted<T: DeserializeOwned>(&self, value: &impl Serialize) -> serde_json::Result<T> {
        let mut json = serde_json::to_value(value)?;
        self.health.redactor().json(&mut json);
        serde_json::from_value(json)
    }
}

impl Drop for Pending {
    fn drop(&mut self) {
        let (Some(handle), connection) = (self.handle.take(), self.connection.clone()) else { return };
        // The caller may have given up because the server hangs. It gets a whole timeout to show that it does not.
        tokio::spawn(async move {
            if !connection.abandon(Some(handle), connection.timeout).await {
                connection.silence();
            }
        });
    }
}

impl From<Refusal> for CallError {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl From<UpstreamFault> for CallError {
    fn from(fault: UpstreamFault) -> Self {
        Self::Refused(fault.into())
    }
}
