//! Opens a connection to a server, in whichever protocol revision and transport it speaks.

use std::sync::{Arc, Weak};
use std::time::Duration;

use axum::http::StatusCode;
use lanyard_mcp::JsonObject;
use lanyard_mcp::revision::{LAST_WITH_INITIALIZE, META_SERVER_INFO, STATELESS};
use parking_lot::Mutex;
use tokio::time::timeout;

use super::connection::Connection;
use super::process::{ServerProcess, ServerProcesses};
use super::remote::RemoteTransport;
use super::router::{Audience, Router, RpcError};
use super::rpc::{RpcClient, Transport};
use super::stdio::StdioTransport;
use crate::health::{Health, UpstreamFault};
use crate::mcp::client::{ClientProfile, GATE_INFO};
use crate::mcp::rules::ClientRules;
use crate::upstream_config::McpAddress;

/// A caller waits this long for a start, however short the timeout of its calls.
const MIN_WAIT: Duration = Duration::from_secs(10);
/// The start itself goes on for this many timeouts, since the first may have a package or an image to download.
const START_TIMEOUTS: u32 = 5;
const MIN_START_TIME: Duration = Duration::from_secs(25);
/// An older server may ignore `server/discover`, so `initialize` follows after this long.
const PROBE_TIME: Duration = Duration::from_secs(5);

/// All that is needed to reach one gate's server.
pub(super) struct Connector {
    pub(super) address: McpAddress,
    pub(super) rules: ClientRules,
    pub(super) timeout: Duration,
    pub(super) health: Arc<Health>,
    pub(super) processes: ServerProcesses,
}

/// Opens connections on behalf of one client, or of all that share a server.
pub(super) struct Handshake {
    pub(super) connector: Arc<Connector>,
    pub(super) audience: Audience,
    client: ClientProfile,
    /// The latest process, whose output may explain a slow start.
    process: Mutex<Weak<ServerProcess>>,
}

/// The ways to open a connection, in the order in which they are tried.
#[derive(Clone, Copy, PartialEq)]
enum Opening {
    /// What a stateless client would do by itself: `server/discover`, and failing that `initialize`.
    Probe,
    /// Comes before `Discover`, since some older servers exit at a request that they do not know.
    Initialize,
    Discover,
    /// `initialize` over the HTTP+SSE transport of 2024-11-05.
    OlderTransport,
}

enum OpenError {
    Fault(UpstreamFault),
    /// This way of opening did not work, and another might.
    Declined(RpcError),
}

impl Handshake {
    pub(super) fn new(connector: Arc<Connector>, client: ClientProfile, audience: Audience) -> Self {
        Self { connector, audience, client, process: Mutex::default() }
    }

    /// Waits for a `start` for as long as a caller should.
    pub(super) async fn wait_for<T>(
        &self,
        start: impl Future<Output = Result<T, UpstreamFault>>,
    ) -> Result<T, UpstreamFault> {
        let limit = self.connector.timeout.max(MIN_WAIT);
        timeout(limit, start).await.unwrap_or_else(|_| {
            let more = format!(". It is still starting, so try again soon{}", self.symptoms());
            Err(self.connector.health.did_not_start(limit, &more))
        })
    }

    pub(super) async fn connect(&self) -> Result<Connection, UpstreamFault> {
        let mut cause = None;
        for opening in [Opening::Probe, Opening::Initialize, Opening::Discover, Opening::OlderTransport] {
            let is_worth_trying = match (opening, &cause) {
                (Opening::Probe, _) => self.client.is_stateless(),
                // That is no word on the protocol, and asking again would only add to the load.
                (_, Some(RpcError::Status(StatusCode::TOO_MANY_REQUESTS | StatusCode::UNAUTHORIZED, _))) => {
                    false
                }
                (Opening::OlderTransport, Some(RpcError::Status(status, _))) => {
                    matches!(status.as_u16(), 400 | 404 | 405)
                }
                (Opening::OlderTransport, _) => false,
                _ => true,
            };
            if !is_worth_trying {
                continue;
            }
            match self.open(opening).await {
                Ok(connection) => return Ok(connection),
                Err(OpenError::Fault(fault)) => return Err(fault),
                Err(OpenError::Declined(error)) if opening == Opening::Initialize => cause = Some(error),
                // The older transport may want a key only for its stream.
                Err(OpenError::Declined(error @ RpcError::Status(StatusCode::UNAUTHORIZED, _))) => {
                    cause = Some(error)
                }
                Err(OpenError::Declined(_)) => {}
            }
        }
        let cause = cause.unwrap_or(RpcError::Closed);
        if matches!(cause, RpcError::Status(StatusCode::UNAUTHORIZED, _)) {
            self.connector.health.note_rejection();
        }
        Err(self.connector.health.failed(&format!("the server could not be opened: {cause}")))
    }

    async fn open(&self, opening: Opening) -> Result<Connection, OpenError> {
        let Connector { rules, health, timeout: call_timeout, .. } = &*self.connector;
        let (router, answers) = Router::new(self.audience.clone());
        let (transport, process) = self.reach(opening, router.clone()).await?;
        let client = rules.narrow(&self.client);
        let rpc = RpcClient::new(transport, router, answers, client.stateless_meta());

        let limit = call_timeout.saturating_mul(START_TIMEOUTS).max(MIN_START_TIME);
        let handshake = async {
            match opening {
                Opening::Probe => match discover(&rpc, PROBE_TIME).await {
                    Ok(about) => Ok(about),
                    Err(_) => initialize(&rpc, &client, limit).await,
                },
                Opening::Discover => discover(&rpc, limit).await,
                Opening::Initialize | Opening::OlderTransport => initialize(&rpc, &client, limit).await,
            }
        };
        let fault = match (timeout(limit, handshake).await.unwrap_or(Err(RpcError::Silent)), &process) {
            (Ok(about), _) => {
                health.worked();
                return Ok(Connection::new(rpc, process, offer(about), *call_timeout, health.clone()));
            }
            (Err(RpcError::Silent), _) => health.did_not_start(limit, &self.symptoms()),
            (Err(RpcError::Closed), Some(process)) if opening != Opening::Probe => {
                health.failed(&process.exit_report().await)
            }
            (Err(error), _) => return Err(OpenError::Declined(error)),
        };
        Err(OpenError::Fault(fault))
    }

    async fn reach(
        &self,
        opening: Opening,
        router: Arc<Router>,
    ) -> Result<(Transport, Option<Arc<ServerProcess>>), OpenError> {
        let Connector { address, rules, health, processes, .. } = &*self.connector;
        match address {
            McpAddress::Command(program) => {
                let mut program = program.clone();
                if program.cwd.is_none() {
                    program.cwd = rules.folders.working_folder(self.client.folder.clone()).await;
                }
                let (process, output) = processes.start(&program, health).await.map_err(OpenError::Fault)?;
                let process = Arc::new(process);
                *self.process.lock() = Arc::downgrade(&process);
                Ok((Transport::Stdio(StdioTransport::new(&process, output, router)), Some(process)))
            }
            McpAddress::Remote(endpoint) => {
                let mut remote = RemoteTransport::new(endpoint.clone(), health.clone(), router)
                    .map_err(OpenError::Declined)?;
                if opening == Opening::OlderTransport {
                    let opened = timeout(MIN_WAIT, remote.use_older_transport()).await;
                    opened.unwrap_or(Err(RpcError::Silent)).map_err(OpenError::Declined)?;
                }
                Ok((Transport::Remote(remote), None))
            }
        }
    }

    fn symptoms(&self) -> String {
        self.process.lock().upgrade().map(|process| process.symptoms()).unwrap_or_default()
    }
}

async fn initialize(
    rpc: &RpcClient,
    client: &ClientProfile,
    limit: Duration,
) -> Result<JsonObject, RpcError> {
    rpc.set_stateless(false);
    let params = JsonObject::default()
        .with("protocolVersion", client.revision.min(LAST_WITH_INITIALIZE))
        .with("capabilities", &client.capabilities)
        .with("clientInfo", &client.info);
    let about = rpc.request("initialize", params, limit).await?.map_err(declined)?;
    rpc.finish_initialize(&about.get::<String>("protocolVersion").ok_or(RpcError::Malformed)?).await?;
    Ok(about)
}

async fn discover(rpc: &RpcClient, limit: Duration) -> Result<JsonObject, RpcError> {
    rpc.set_stateless(true);
    let about = rpc.request("server/discover", JsonObject::default(), limit).await?.map_err(declined)?;
    let served: Vec<String> = about.get("supportedVersions").unwrap_or_default();
    if !served.iter().any(|served| served == STATELESS) {
        return Err(RpcError::Failed("it speaks no revision that Lanyard does".into()));
    }
    let meta: JsonObject = about.get("_meta").unwrap_or_default();
    Ok(about.with("serverInfo", meta.raw(META_SERVER_INFO)))
}

fn declined(error: JsonObject) -> RpcError {
    RpcError::Failed(error.get("message").unwrap_or_else(|| "it answered with an error".into()))
}

/// What the server says of itself, mended where a strict client would refuse it.
fn offer(about: JsonObject) -> JsonObject {
    let mut capabilities = JsonObject::default();
    for (name, json) in about.get::<JsonObject>("capabilities").unwrap_or_default().iter() {
        match json.get() {
            // How PHP writes an empty object.
            "[]" => capabilities.set(name, JsonObject::default()),
            text if text.starts_with('{') => capabilities.set(name, json),
            _ => {}
        }
    }
    let server_info = about.get("serverInfo").unwrap_or_else(|| GATE_INFO.clone());
    let mut offer = JsonObject::default().with("capabilities", capabilities).with("serverInfo", server_info);
    for (name, start) in [("instructions", '"'), ("_meta", '{')] {
        if let Some(json) = about.raw(name).filter(|json| json.get().starts_with(start)) {
            offer.set(name, json);
        }
    }
    offer
}
