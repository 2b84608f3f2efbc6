//! One open connection to a server: sends it requests, and decides when it has failed and must be replaced.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use axum::http::HeaderMap;
use lanyard_mcp::{JsonObject, Outcome, code};
use parking_lot::Mutex;
use tokio::time::timeout;

use super::process::ServerProcess;
use super::router::RpcError;
use super::rpc::RpcClient;
use crate::health::{Health, UpstreamFault};
use crate::mcp::tools::Tool;

const PING_TIMEOUT: Duration = Duration::from_secs(3);
/// A remote server that answered this recently is taken not to have restarted since.
const RECENTLY: Duration = Duration::from_millis(250);
const MAX_TOOL_PAGES: usize = 100;

pub(crate) struct Connection {
    rpc: RpcClient,
    process: Option<ServerProcess>,
    offer: JsonObject,
    timeout: Duration,
    health: Arc<Health>,
    is_retired: AtomicBool,
    last_answer: Mutex<Instant>,
    /// As they were last listed.
    tools: Mutex<Arc<[Tool]>>,
}

/// Cancels a request at the server if it is dropped with the request's id still in it.
struct CancelOnDrop<'a> {
    id: Option<u64>,
    connection: &'a Arc<Connection>,
}

impl Connection {
    pub(super) fn new(
        rpc: RpcClient,
        process: Option<ServerProcess>,
        offer: JsonObject,
        timeout: Duration,
        health: Arc<Health>,
    ) -> Self {
        let (is_retired, last_answer) = (false.into(), Mutex::new(Instant::now()));
        Self { rpc, process, offer, timeout, health, is_retired, last_answer, tools: Mutex::default() }
    }

    pub(super) fn is_usable(&self) -> bool {
        !self.is_retired.load(Relaxed)
            && !self.rpc.is_closed()
            && !self.process.as_ref().is_some_and(ServerProcess::has_exited)
    }

    /// A remote server forgets its session when it restarts. No call is sent twice, so a ping finds that out first.
    pub(super) async fn has_kept_its_session(&self) -> bool {
        let may_have_a_session = self.process.is_none() && !self.rpc.is_stateless();
        !may_have_a_session || self.last_answer.lock().elapsed() < RECENTLY || self.ping(PING_TIMEOUT).await
    }

    /// The server's `capabilities`, `serverInfo` and `instructions`, less what does not pass a gate.
    pub(crate) fn offer(&self) -> JsonObject {
        self.offer.clone()
    }

    /// Asks the server for all its tools.
    pub(crate) async fn list_tools(self: &Arc<Self>) -> Result<Arc<[Tool]>, UpstreamFault> {
        let failed = |cause: &str| self.health.failed(&format!("the server did not list its tools: {cause}"));
        let (mut tools, mut params) = (Vec::new(), JsonObject::default());
        for _ in 0..MAX_TOOL_PAGES {
            let page = match self.request("tools/list", params, drop).await? {
                Ok(page) => page,
                Err(error) if error.get("code") == Some(code::METHOD_NOT_FOUND) => {
                    JsonObject::default().with("tools", [(); 0])
                }
                Err(error) => return Err(failed(&error.get::<String>("message").unwrap_or_default())),
            };
            for definition in
                page.get::<Vec<JsonObject>>("tools").ok_or_else(|| failed("its reply has no list"))?
            {
                tools
                    .push(Tool::new(definition).ok_or_else(|| failed("one has no name or no input schema"))?);
            }
            let Some(cursor) = page.raw("nextCursor").filter(|cursor| cursor.get() != "null") else {
                let tools = Arc::<[Tool]>::from(tools);
                *self.tools.lock() = tools.clone();
                return Ok(tools);
            };
            params = JsonObject::default().with("cursor", cursor);
        }
        Err(failed(&format!("the list runs past the limit of {MAX_TOOL_PAGES} pages")))
    }

    /// The tool called `name`. The server is asked again if it was not in the last list.
    pub(crate) async fn tool(self: &Arc<Self>, name: &str) -> Result<Option<Tool>, UpstreamFault> {
        if self.listed_tool(name).is_none() {
            self.list_tools().await?;
        }
        Ok(self.listed_tool(name))
    }

    /// Sends a request once, and waits for its answer. Dropping the future cancels the request at the server.
    pub(crate) async fn request(
        self: &Arc<Self>,
        method: &str,
        params: JsonObject,
        on_progress: impl FnMut(JsonObject),
    ) -> Result<Outcome, UpstreamFault> {
        let (pending, headers) = (self.rpc.register(), self.argument_headers(method, &params));
        let id = pending.id;
        let mut guard = CancelOnDrop { id: Some(id), connection: self };
        let answer = self.rpc.exchange(pending, method, params, headers, self.timeout, on_progress).await;
        guard.id = None;

        let mut outcome = match answer {
            Ok(outcome) => outcome,
            Err(error) => return Err(self.fault(id, error).await),
        };
        // Only a complete result passes. Any other asks the client for input, or hands it a task.
        let kind = outcome.as_mut().ok().and_then(|result| result.remove("resultType"));
        if kind.is_some_and(|kind| !matches!(kind.get(), "\"complete\"" | "null")) {
            return Err(self
                .health
                .failed("the server asked the client for input, which does not pass a gate"));
        }
        *self.last_answer.lock() = Instant::now();
        self.health.worked();
        Ok(outcome)
    }

    fn listed_tool(&self, name: &str) -> Option<Tool> {
        self.tools.lock().iter().find(|tool| tool.name == name).cloned()
    }

    fn argument_headers(&self, method: &str, params: &JsonObject) -> HeaderMap {
        let headers = || {
            Some(
                self.listed_tool(&params.get::<String>("name")?)?.argument_headers(&params.get("arguments")?),
            )
        };
        let are_wanted = method == "tools/call" && self.process.is_none() && self.rpc.is_stateless();
        are_wanted.then(headers).flatten().unwrap_or_default()
    }

    /// Records why the request `id` got no answer, and retires the connection if that is at fault.
    async fn fault(&self, id: u64, error: RpcError) -> UpstreamFault {
        let detail = match (&error, &self.process) {
            (RpcError::Silent, _) => {
                self.cancel(id, PING_TIMEOUT).await;
                return self.timed_out();
            }
            (RpcError::TooLarge | RpcError::Malformed, _) => {
                return self.health.failed(&format!("the server's answer cannot be used: {error}"));
            }
            (_, Some(process)) => process.exit_report().await,
            (_, None) => format!("the connection to the server failed: {error}"),
        };
        self.retire();
        self.health.failed(&detail)
    }

    /// Cancels a request, and says whether the server then answers a ping within `limit`.
    async fn cancel(&self, id: u64, limit: Duration) -> bool {
        // A server that cannot be told will not answer the ping either.
        let _ = timeout(PING_TIMEOUT, self.rpc.cancel(id)).await;
        self.ping(limit).await
    }

    /// Says whether the server answers within `limit`. One that does not is replaced at the next call.
    async fn ping(&self, limit: Duration) -> bool {
        let answers = match self.rpc.request("ping", JsonObject::default(), limit).await {
            Ok(Ok(_)) => true,
            // 2026-07-28 has no ping. From a remote server, any other error can mean a lost session.
            Ok(Err(error)) => self.process.is_some() || error.get("code") == Some(code::METHOD_NOT_FOUND),
            Err(_) => false,
        };
        if answers {
            *self.last_answer.lock() = Instant::now();
        } else {
            self.retire();
        }
        answers
    }

    fn timed_out(&self) -> UpstreamFault {
        self.health
            .timed_out(self.timeout, &self.process.as_ref().map(ServerProcess::symptoms).unwrap_or_default())
    }

    fn retire(&self) {
        self.is_retired.store(true, Relaxed);
        if let Some(process) = &self.process {
            process.stop();
        }
    }
}

impl Drop for CancelOnDrop<'_> {
    fn drop(&mut self) {
        let Some(id) = self.id else { return };
        let connection = self.connection.clone();
        // The caller may have given up because the server hangs. It gets a whole timeout to show that it does not.
        tokio::spawn(async move {
            if !connection.cancel(id, connection.timeout).await {
                connection.timed_out();
            }
        });
    }
}
