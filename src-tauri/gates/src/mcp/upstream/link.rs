//! Keeps one connection to a server: made on first use, and again after it is lost.

use std::sync::{Arc, Weak};

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared};
use lanyard_mcp::{JsonObject, Outcome};
use parking_lot::Mutex;
use tokio::sync::{broadcast, watch};
use tokio_util::task::AbortOnDropHandle;

use super::connection::{Connection, Unanswered};
use super::handshake::{Connector, Handshake};
use super::router::{Audience, Change};
use crate::health::UpstreamFault;
use crate::mcp::client::ClientProfile;
use crate::mcp::outlet::Outlet;

/// A follower that falls further behind than this is told that every list has changed.
const CHANGE_BACKLOG: usize = 256;

/// Shared, so callers that come during a start wait for that one, and share its failure.
type Attempt = Shared<BoxFuture<'static, Result<Arc<Connection>, UpstreamFault>>>;

/// Dropping it ends the server, or the session at a remote one, once the calls in flight have ended.
pub(in crate::mcp) struct ServerLink {
    handshake: Arc<Handshake>,
    /// With the task that keeps a slow start going when its callers give up.
    attempt: Mutex<Option<(Attempt, AbortOnDropHandle<()>)>>,
    current: watch::Sender<Weak<Connection>>,
}

impl ServerLink {
    /// `owner` leads to the one client that uses this link. A shared link has none.
    pub(super) fn new(
        connector: Arc<Connector>,
        client: ClientProfile,
        owner: Option<Arc<Outlet>>,
    ) -> Arc<Self> {
        let audience = Audience { owner, changes: broadcast::Sender::new(CHANGE_BACKLOG) };
        let handshake = Arc::new(Handshake::new(connector, client, audience));
        Arc::new(Self { handshake, attempt: Mutex::new(None), current: watch::Sender::default() })
    }

    /// A working connection, for which the server is started if need be.
    pub(in crate::mcp) async fn connection(&self) -> Result<Arc<Connection>, UpstreamFault> {
        let attempt = self.attempt();
        match attempt.peek() {
            Some(ended) => ended.clone(),
            None => self.handshake.wait_for(attempt).await,
        }
    }

    /// Ends the server, or the session at a remote one, once the calls in flight have ended.
    pub(in crate::mcp) fn disconnect(&self) {
        self.attempt.lock().take();
    }

    /// The latest connection, now and as it changes. It starts nothing.
    pub(in crate::mcp) fn watch(&self) -> watch::Receiver<Weak<Connection>> {
        self.current.subscribe()
    }

    /// What the server announces from now on, on this connection or a later one.
    pub(in crate::mcp) fn changes(&self) -> broadcast::Receiver<Arc<Change>> {
        self.handshake.audience.changes.subscribe()
    }

    /// Sends a request, and waits for its answer. Dropping the future cancels the request at the server.
    ///
    /// It is sent a second time only if the server turned it away unread, having forgotten the session.
    pub(in crate::mcp) async fn request(
        &self,
        method: &str,
        params: JsonObject,
        outlet: Option<&Arc<Outlet>>,
    ) -> Result<Outcome, UpstreamFault> {
        self.request_on(|| self.connection(), method, params, outlet).await
    }

    /// The same, where `connect` gives the connection for each try, and may refuse it.
    pub(in crate::mcp) async fn request_on<
        E: From<UpstreamFault>,
        F: Future<Output = Result<Arc<Connection>, E>>,
    >(
        &self,
        connect: impl Fn() -> F,
        method: &str,
        params: JsonObject,
        outlet: Option<&Arc<Outlet>>,
    ) -> Result<Outcome, E> {
        let connection = connect().await?;
        let copy = connection.has_session().then(|| params.clone());
        let answer = match (connection.request(method, params, outlet).await, copy) {
            (Err(Unanswered::SessionLost), Some(params)) => {
                let connection = connect().await?;
                connection.request(method, params, outlet).await
            }
            (answer, _) => answer,
        };
        Ok(answer.map_err(|unanswered| match unanswered {
            Unanswered::Fault(fault) => fault,
            Unanswered::SessionLost => self.failed("the server forgets each session as soon as it is opened"),
        })?)
    }

    /// Marks the gate as failing, for an answer that cannot be used.
    pub(in crate::mcp) fn failed(&self, detail: &str) -> UpstreamFault {
        self.handshake.connector.health.failed(detail)
    }

    fn attempt(&self) -> Attempt {
        let mut attempt = self.attempt.lock();
        attempt.take_if(|(attempt, _)| {
            attempt.peek().is_some_and(|ended| !ended.as_ref().is_ok_and(|connection| connection.is_usable()))
        });
        let start = || {
            let (handshake, current) = (self.handshake.clone(), self.current.clone());
            let connect = async move {
                let connection = Arc::new(handshake.connect().await?);
                current.send_replace(Arc::downgrade(&connection));
                Ok(connection)
            };
            let attempt = connect.boxed().shared();
            (attempt.clone(), AbortOnDropHandle::new(tokio::spawn(attempt.map(drop))))
        };
        attempt.get_or_insert_with(start).0.clone()
    }
}
