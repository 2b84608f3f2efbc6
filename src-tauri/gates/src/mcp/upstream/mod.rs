//! Keeps one connection to a gate's server: made on first use, and again after it is lost.

pub mod connection;
mod process;
pub mod progress;
mod search_path;

use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared};
use lanyard_net::root_cause;
use parking_lot::Mutex;
use rmcp::model::{ClientConfig, Implementation, ProtocolVersion};
use rmcp::service::{ClientInitializeError, ClientLifecycleMode, ClientServiceExt};
use rmcp::transport::StreamableHttpClientTransport;
use rmcp::transport::async_rw::AsyncRwTransport;
use rmcp::transport::streamable_http_client::StreamableHttpClientTransportConfig;
use tokio::time::timeout;

use self::connection::{Connection, Service};
use self::process::ServerProcess;
pub use self::process::ServerProcesses;
use self::progress::Tap;
use crate::health::{Health, UpstreamFault};
use crate::upstream_config::{Endpoint, UpstreamAddress, UpstreamConfig};
use lanyard_mcp::MAX_MESSAGE_BYTES;

/// A server gets this long to start, however short the timeout of its calls.
const MIN_START_TIME: Duration = Duration::from_secs(10);
const MAX_REMOTE_CALLS: usize = 1024;

/// Shared, so callers that come during a start wait for that one, and share its failure.
type Attempt = Shared<BoxFuture<'static, Result<Arc<Connection>, UpstreamFault>>>;

pub struct McpUpstream {
    starter: Arc<Starter>,
    attempt: Mutex<Option<Attempt>>,
}

struct Starter {
    config: UpstreamConfig,
    health: Arc<Health>,
    processes: ServerProcesses,
}

enum OpenError {
    Final(UpstreamFault),
    /// The server is there, and did not take this way of opening.
    Declined(String),
}

impl McpUpstream {
    pub fn new(config: UpstreamConfig, health: Arc<Health>, processes: ServerProcesses) -> Self {
        Self { starter: Arc::new(Starter { config, health, processes }), attempt: Mutex::new(None) }
    }

    pub async fn connection(&self) -> Result<Arc<Connection>, UpstreamFault> {
        let connection = self.attempt().await?;
        if connection.has_kept_its_session().await { Ok(connection) } else { self.attempt().await }
    }

    fn attempt(&self) -> Attempt {
        let mut attempt = self.attempt.lock();
        attempt.take_if(|attempt| {
            attempt.peek().is_some_and(|ended| !ended.as_ref().is_ok_and(|connection| connection.is_usable()))
        });
        let start = || {
            let starter = self.starter.clone();
            let attempt = async move { starter.connect().await }.boxed().shared();
            // A slow first start goes on when its caller gives up, and is there for the next.
            tokio::spawn(attempt.clone());
            attempt
        };
        attempt.get_or_insert_with(start).clone()
    }
}

impl Starter {
    /// `initialize` comes first, since some older servers exit at a request that they do not know.
    async fn connect(&self) -> Result<Arc<Connection>, UpstreamFault> {
        let first = match self.open(ClientLifecycleMode::Initialize).await {
            Err(OpenError::Declined(why)) => why,
            Err(OpenError::Final(fault)) => return Err(fault),
            Ok(connection) => return Ok(connection),
        };
        let preferred_versions = vec![ProtocolVersion::V_2026_07_28];
        self.open(ClientLifecycleMode::Discover { preferred_versions }).await.map_err(|error| match error {
            OpenError::Final(fault) => fault,
            OpenError::Declined(_) => self.health.failed(&format!("the server could not be opened: {first}")),
        })
    }

    async fn open(&self, mode: ClientLifecycleMode) -> Result<Arc<Connection>, OpenError> {
        // No capabilities: a shared server gets no roots, sampling or elicitation from any one caller.
        let mut client = ClientConfig::default();
        client.client_info = Implementation::new("lanyard", env!("CARGO_PKG_VERSION"));
        client.protocol_version = ProtocolVersion::LATEST_WITH_INITIALIZE;
        let (opening, child): (BoxFuture<'_, Result<Service, ClientInitializeError>>, Option<ServerProcess>) =
            match &self.config.address {
                UpstreamAddress::McpCommand(program) => {
                    let (child, output, input) =
                        self.processes.start(program, &self.health).await.map_err(OpenError::Final)?;
                    let transport =
                        AsyncRwTransport::new(output, input).with_max_line_length(MAX_MESSAGE_BYTES);
                    (client.serve_with_lifecycle(Tap::new(transport), mode).boxed(), Some(child))
                }
                UpstreamAddress::McpRemote(endpoint) | UpstreamAddress::Http(endpoint) => {
                    let http = endpoint.client(&self.health).map_err(OpenError::Final)?;
                    let transport = StreamableHttpClientTransport::with_client(http, remote(endpoint));
                    (client.serve_with_lifecycle(Tap::new(transport), mode).boxed(), None)
                }
            };
        let patience = self.config.timeout.max(MIN_START_TIME);
        let fault = match (timeout(patience, opening).await, &child) {
            (Ok(Ok(service)), _) => {
                self.health.worked();
                return Ok(Arc::new(Connection::new(
                    service,
                    child,
                    self.config.timeout,
                    self.health.clone(),
                )));
            }
            (Err(_), _) => self
                .health
                .did_not_start(patience, &child.as_ref().map(ServerProcess::symptoms).unwrap_or_default()),
            (
                Ok(Err(
                    ClientInitializeError::ConnectionClosed(_) | ClientInitializeError::TransportError { .. },
                )),
                Some(child),
            ) => self.health.failed(&child.exit_report().await),
            (Ok(Err(ClientInitializeError::TransportError { error, .. })), None) => {
                return Err(OpenError::Declined(transport_cause(&error)));
            }
            (Ok(Err(error)), _) => return Err(OpenError::Declined(root_cause(&error))),
        };
        Err(OpenError::Final(fault))
    }
}

/// rmcp's errors hide reqwest's from `source`, and that one knows why.
pub fn transport_cause(error: &rmcp::transport::DynamicTransportError) -> String {
    use rmcp::transport::streamable_http_client::StreamableHttpError;

    match error.error.downcast_ref::<StreamableHttpError<reqwest::Error>>() {
        Some(StreamableHttpError::Client(error)) if std::error::Error::source(error).is_some() => {
            root_cause(error)
        }
        Some(StreamableHttpError::AuthRequired(_)) => {
            "it answered 401, so check the key in the gate's headers".into()
        }
        _ => root_cause(error),
    }
}

fn remote(endpoint: &Endpoint) -> StreamableHttpClientTransportConfig {
    let mut config = StreamableHttpClientTransportConfig::with_uri(endpoint.url.as_str());
    config.custom_headers =
        endpoint.headers.iter().map(|(name, value)| (name.clone(), value.clone())).collect();
    config.max_concurrent_requests = MAX_REMOTE_CALLS;
    config.max_sse_event_size = MAX_MESSAGE_BYTES;
    config.max_json_response_size = MAX_MESSAGE_BYTES;
    // A cut in the middle of a secret would leave a piece that redaction cannot find.
    config.max_error_response_size = MAX_MESSAGE_BYTES;
    // It would send the call again.
    config.reinit_on_expired_session = false;
    config
}
