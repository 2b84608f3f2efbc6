//! The gate's side of the conversation with an MCP server. Nothing that this returns is redacted but its faults.
//!
//! From the top down: [`McpUpstream`] keeps one `connection`, which `handshake` opens. A connection sends requests
//! through `rpc`, over `stdio` or to a `remote` server, and `router` finds the request that each message is for.

mod connection;
mod handshake;
mod process;
mod remote;
mod router;
mod rpc;
mod search_path;
mod stdio;

use std::sync::Arc;
use std::time::Duration;

use axum::http::HeaderMap;
use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared};
use parking_lot::Mutex;

use self::connection::Connection;
use self::handshake::Connector;
pub(crate) use self::process::ServerProcesses;
pub(super) use self::router::PROGRESS_BACKLOG;
use crate::health::{Health, UpstreamFault};
use crate::upstream_config::McpAddress;

/// Shared, so callers that come during a start wait for that one, and share its failure.
type Attempt = Shared<BoxFuture<'static, Result<Arc<Connection>, UpstreamFault>>>;

/// Keeps one connection to a gate's server: made on first use, and again after it is lost.
pub(crate) struct McpUpstream {
    connector: Arc<Connector>,
    attempt: Mutex<Option<Attempt>>,
}

impl McpUpstream {
    pub(crate) fn new(
        address: McpAddress,
        timeout: Duration,
        health: Arc<Health>,
        processes: ServerProcesses,
    ) -> Self {
        Self {
            connector: Arc::new(Connector { address, timeout, health, processes }),
            attempt: Mutex::new(None),
        }
    }

    /// The gate's own headers, which a remote server gets with every message.
    pub(super) fn headers(&self) -> HeaderMap {
        match &self.connector.address {
            McpAddress::Remote(endpoint) => endpoint.headers.clone(),
            McpAddress::Command(_) => HeaderMap::new(),
        }
    }

    /// A working connection, for which the server is started if need be.
    pub(super) async fn connection(&self) -> Result<Arc<Connection>, UpstreamFault> {
        let connection = self.attempt().await?;
        if connection.has_kept_its_session().await { Ok(connection) } else { self.attempt().await }
    }

    fn attempt(&self) -> Attempt {
        let mut attempt = self.attempt.lock();
        attempt.take_if(|attempt| {
            attempt.peek().is_some_and(|ended| !ended.as_ref().is_ok_and(|connection| connection.is_usable()))
        });
        let start = || {
            let connector = self.connector.clone();
            let attempt = async move { connector.connect().await.map(Arc::new) }.boxed().shared();
            // A slow first start goes on when its caller gives up, and is there for the next.
            tokio::spawn(attempt.clone());
            attempt
        };
        attempt.get_or_insert_with(start).clone()
    }
}
