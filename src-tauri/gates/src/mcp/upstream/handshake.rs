//! Opens a connection to a server, in whichever protocol revision it speaks.

use std::sync::Arc;
use std::time::Duration;

use lanyard_mcp::JsonObject;
use lanyard_mcp::revision::{LAST_WITH_INITIALIZE, META_SERVER_INFO, STATELESS};
use lanyard_net::root_cause;
use serde_json::json;
use tokio::time::timeout;

use super::connection::Connection;
use super::process::{ServerProcess, ServerProcesses};
use super::router::RpcError;
use super::rpc::{RpcClient, client_info};
use crate::health::{Health, UpstreamFault};
use crate::upstream_config::McpAddress;

/// A server gets this long to start, however short the timeout of its calls.
const MIN_START_TIME: Duration = Duration::from_secs(10);
/// The capabilities whose methods pass a gate.
const CAPABILITIES: [&str; 4] = ["tools", "resources", "prompts", "completions"];

/// All that is needed to reach one gate's server.
pub(super) struct Connector {
    pub(super) address: McpAddress,
    pub(super) timeout: Duration,
    pub(super) health: Arc<Health>,
    pub(super) processes: ServerProcesses,
}

enum OpenError {
    Fault(UpstreamFault),
    /// This way of opening did not work, and the other one might.
    Declined(String),
}

impl Connector {
    /// `initialize` is tried first, since some older servers exit at a request that they do not know.
    pub(super) async fn connect(&self) -> Result<Connection, UpstreamFault> {
        let mut first_cause = None;
        for is_stateless in [false, true] {
            match self.open(is_stateless).await {
                Ok(connection) => return Ok(connection),
                Err(OpenError::Fault(fault)) => return Err(fault),
                Err(OpenError::Declined(cause)) => first_cause = first_cause.or(Some(cause)),
            }
        }
        Err(self
            .health
            .failed(&format!("the server could not be opened: {}", first_cause.unwrap_or_default())))
    }

    async fn open(&self, is_stateless: bool) -> Result<Connection, OpenError> {
        let (rpc, process) = match &self.address {
            McpAddress::Command(program) => {
                let (process, output, input) =
                    self.processes.start(program, &self.health).await.map_err(OpenError::Fault)?;
                (RpcClient::over_stdio(output, input, is_stateless), Some(process))
            }
            McpAddress::Remote(endpoint) => {
                let rpc = RpcClient::remote(endpoint.clone(), is_stateless);
                (rpc.map_err(|error| OpenError::Declined(root_cause(&error.without_url())))?, None)
            }
        };
        let limit = self.timeout.max(MIN_START_TIME);
        let handshake =
            async { if is_stateless { discover(&rpc, limit).await } else { initialize(&rpc, limit).await } };
        let fault = match (timeout(limit, handshake).await.unwrap_or(Err(RpcError::Silent)), &process) {
            (Ok(about), _) => {
                self.health.worked();
                return Ok(Connection::new(rpc, process, offer(&about), self.timeout, self.health.clone()));
            }
            (Err(RpcError::Silent), process) => self
                .health
                .did_not_start(limit, &process.as_ref().map(ServerProcess::symptoms).unwrap_or_default()),
            (Err(RpcError::Closed), Some(process)) => self.health.failed(&process.exit_report().await),
            (Err(error), _) => return Err(OpenError::Declined(error.to_string())),
        };
        Err(OpenError::Fault(fault))
    }
}

/// The gate declares no capabilities: a shared server gets no roots, sampling or elicitation from any one caller.
async fn initialize(rpc: &RpcClient, limit: Duration) -> Result<JsonObject, RpcError> {
    let params = JsonObject::default()
        .with("protocolVersion", LAST_WITH_INITIALIZE)
        .with("capabilities", json!({}))
        .with("clientInfo", client_info());
    let about = rpc.request("initialize", params, limit).await?.map_err(declined)?;
    rpc.finish_initialize(&about.get::<String>("protocolVersion").ok_or(RpcError::Malformed)?).await?;
    Ok(about)
}

async fn discover(rpc: &RpcClient, limit: Duration) -> Result<JsonObject, RpcError> {
    let about = rpc.request("server/discover", JsonObject::default(), limit).await?.map_err(declined)?;
    if !about
        .get::<Vec<String>>("supportedVersions")
        .unwrap_or_default()
        .iter()
        .any(|served| served == STATELESS)
    {
        return Err(RpcError::Failed("it speaks no revision that Lanyard does".into()));
    }
    let meta: JsonObject = about.get("_meta").unwrap_or_default();
    Ok(about.with("serverInfo", meta.raw(META_SERVER_INFO)))
}

fn declined(error: JsonObject) -> RpcError {
    RpcError::Failed(error.get("message").unwrap_or_else(|| "it answered with an error".into()))
}

/// What the server says of itself, less what does not pass a gate.
fn offer(about: &JsonObject) -> JsonObject {
    let declared: JsonObject = about.get("capabilities").unwrap_or_default();
    let mut capabilities = JsonObject::default();
    for name in CAPABILITIES.into_iter().filter(|name| declared.get::<JsonObject>(name).is_some()) {
        capabilities.set(name, json!({}));
    }
    let server_info = about.get("serverInfo").unwrap_or_else(client_info);
    let mut offer = JsonObject::default().with("capabilities", capabilities).with("serverInfo", server_info);
    if let Some(instructions) = about.raw("instructions").filter(|json| json.get().starts_with('"')) {
        offer.set("instructions", instructions);
    }
    offer
}
