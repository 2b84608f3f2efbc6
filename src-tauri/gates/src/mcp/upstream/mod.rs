//! The gate's side of the conversation with an MCP server. Nothing that this returns is redacted but its faults.
//!
//! From the top down: [`McpUpstream`] has one `link` that callers share, or one for each session. A link keeps one
//! `connection`, which `handshake` opens. A connection sends requests through `rpc`, over `stdio` or to a `remote`
//! server, and `router` finds the caller that each message is for.

mod connection;
mod environment;
mod handshake;
mod link;
mod process;
mod remote;
mod router;
mod rpc;
mod search_path;
mod stdio;
#[cfg_attr(unix, path = "watchdog/unix.rs")]
#[cfg_attr(windows, path = "watchdog/windows.rs")]
mod watchdog;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use axum::http::HeaderMap;
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

pub(super) use self::connection::Connection;
use self::handshake::Connector;
pub(super) use self::link::ServerLink;
pub(crate) use self::process::{ServerProcesses, spawn_program};
pub(super) use self::router::Change;
use super::client::ClientProfile;
use super::outlet::Outlet;
use super::rules::ClientRules;
use super::session::Session;
use crate::health::Health;
use crate::upstream_config::McpAddress;

/// A gate's server, at one address and with one set of keys. Dropping it ends all its processes and sessions.
pub(crate) struct McpUpstream {
    /// Cancelled when the gate moves on to another, so that streams with no end of their own let go of this one.
    pub(crate) replaced: CancellationToken,
    connector: Arc<Connector>,
    /// Where each client has its own, only an admin uses this one.
    shared: Arc<ServerLink>,
    /// By the number of their session.
    own: Mutex<HashMap<u64, Arc<ServerLink>>>,
}

impl McpUpstream {
    pub(crate) fn new(
        address: McpAddress,
        rules: ClientRules,
        timeout: Duration,
        health: Arc<Health>,
        processes: ServerProcesses,
    ) -> Self {
        let connector = Arc::new(Connector { address, rules, timeout, health, processes });
        let client = if connector.rules.has_own_sessions {
            ClientProfile::fully_capable()
        } else {
            ClientProfile::default()
        };
        let shared = ServerLink::new(connector.clone(), client, None);
        Self { replaced: CancellationToken::new(), connector, shared, own: Mutex::default() }
    }

    /// The gate's own headers, which a remote server gets with every message.
    pub(super) fn headers(&self) -> HeaderMap {
        match &self.connector.address {
            McpAddress::Remote(endpoint) => endpoint.headers.clone(),
            McpAddress::Command(_) => HeaderMap::new(),
        }
    }

    /// The link for a request that comes from no client.
    pub(super) fn link_for_admin(&self) -> Arc<ServerLink> {
        self.shared.clone()
    }

    /// The link of a gate whose callers share one server.
    pub(super) fn shared_link(&self) -> Option<Arc<ServerLink>> {
        (!self.connector.rules.has_own_sessions).then(|| self.shared.clone())
    }

    /// The session's own link, which is kept until the session ends. `outlet` takes what belongs to no request.
    pub(super) fn own_link(
        self: &Arc<Self>,
        session: &Session,
        outlet: impl FnOnce() -> Outlet,
    ) -> Arc<ServerLink> {
        let open = || {
            let (upstream, replaced) = (Arc::downgrade(self), self.replaced.clone());
            let (number, ended) = (session.number, session.ended.clone());
            tokio::spawn(async move {
                replaced.run_until_cancelled(ended.cancelled()).await;
                if let Some(upstream) = upstream.upgrade() {
                    upstream.own.lock().remove(&number);
                }
            });
            ServerLink::new(self.connector.clone(), session.profile.clone(), Some(outlet().into()))
        };
        self.own.lock().entry(session.number).or_insert_with(open).clone()
    }
}
