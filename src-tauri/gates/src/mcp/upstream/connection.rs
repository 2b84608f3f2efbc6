//! One open connection to a server: sends it requests, and decides when it has failed and must be replaced.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use axum::http::{HeaderMap, StatusCode};
use lanyard_mcp::{JsonObject, Notification, Outcome};
use parking_lot::Mutex;
use tokio::time::timeout;

use super::process::ServerProcess;
use super::router::RpcError;
use super::rpc::RpcClient;
use crate::health::{Health, UpstreamFault};
use crate::loaded::LoadedGate;
use crate::mcp::listing::Listing;
use crate::mcp::outlet::Outlet;

const PING_TIMEOUT: Duration = Duration::from_secs(3);
/// A remote server that fails this often in a row may have lost the session without saying so.
const MAX_FAILURES_IN_A_ROW: u32 = 3;
const MAX_REMEMBERED_SUBSCRIPTIONS: usize = 4096;

pub(in crate::mcp) struct Connection {
    rpc: RpcClient,
    process: Option<Arc<ServerProcess>>,
    offer: JsonObject,
    timeout: Duration,
    health: Arc<Health>,
    is_retired: AtomicBool,
    failures_in_a_row: AtomicU32,
    listing: Mutex<Option<Listing>>,
    /// The resources whose updates the server has been asked for.
    subscriptions: Mutex<HashSet<String>>,
}

/// Why a request has no answer.
pub(in crate::mcp) enum Unanswered {
    Fault(UpstreamFault),
    /// The server did not run it. This connection is of no further use, and another may be.
    SessionLost,
}

/// Cancels a request at the server if it is dropped with the request's id still in it.
struct CancelOnDrop<'a> {
    id: Option<u64>,
    connection: &'a Arc<Connection>,
    /// Whether a caller's giving up is a reason to doubt the server.
    has_timeout: bool,
}

impl Connection {
    pub(super) fn new(
        rpc: RpcClient,
        process: Option<Arc<ServerProcess>>,
        offer: JsonObject,
        timeout: Duration,
        health: Arc<Health>,
    ) -> Self {
        Self {
            rpc,
            process,
            offer,
            timeout,
            health,
            is_retired: false.into(),
            failures_in_a_row: 0.into(),
            listing: Mutex::default(),
            subscriptions: Mutex::default(),
        }
    }

    pub(in crate::mcp) fn is_usable(&self) -> bool {
        !self.is_retired.load(Relaxed)
            && !self.rpc.router.is_closed()
            && !self.process.as_ref().is_some_and(|process| process.has_exited())
    }

    pub(in crate::mcp) fn is_stateless(&self) -> bool {
        self.rpc.is_stateless()
    }

    pub(super) fn has_session(&self) -> bool {
        self.rpc.has_session()
    }

    /// Whether a tool's schema can ask for some of its arguments to be repeated in headers.
    pub(in crate::mcp) fn takes_argument_headers(&self) -> bool {
        self.process.is_none() && self.is_stateless()
    }

    /// The server's `capabilities`, `serverInfo` and `instructions`.
    pub(in crate::mcp) fn offer(&self) -> JsonObject {
        self.offer.clone()
    }

    /// Whether the server declares `capability` with `feature` set to true.
    pub(in crate::mcp) fn offers(&self, capability: &str, feature: &str) -> bool {
        let declared =
            || self.offer.get::<JsonObject>("capabilities")?.get::<JsonObject>(capability)?.get(feature);
        declared() == Some(true)
    }

    /// How often the server has said that its tools have changed.
    pub(in crate::mcp) fn tool_changes(&self) -> u64 {
        self.rpc.router.tool_changes.load(Relaxed)
    }

    pub(in crate::mcp) fn remember(&self, listing: Listing) {
        *self.listing.lock() = Some(listing);
    }

    /// Notes that `checked` has been compared with the pins of `gate`, unless a newer listing has taken its place.
    pub(in crate::mcp) fn note_checked(&self, checked: &Listing, gate: &Arc<LoadedGate>) {
        if let Some(listing) =
            self.listing.lock().as_mut().filter(|now| Arc::ptr_eq(&now.tools, &checked.tools))
        {
            listing.checked_for = Arc::downgrade(gate);
        }
    }

    /// The last listing, unless the server has since said that its tools have changed.
    pub(in crate::mcp) fn listing(&self) -> Option<Listing> {
        self.listing.lock().clone().filter(|listing| listing.changes_before == self.tool_changes())
    }

    pub(in crate::mcp) fn has_subscription(&self, uri: &str) -> bool {
        self.subscriptions.lock().contains(uri)
    }

    pub(in crate::mcp) fn note_subscription(&self, uri: &str) {
        let mut subscriptions = self.subscriptions.lock();
        if subscriptions.len() == MAX_REMEMBERED_SUBSCRIPTIONS {
            subscriptions.clear();
        }
        subscriptions.insert(uri.into());
    }

    pub(in crate::mcp) fn forget_subscription(&self, uri: &str) {
        self.subscriptions.lock().remove(uri);
    }

    pub(in crate::mcp) async fn notify(&self, notification: Notification) -> Result<(), UpstreamFault> {
        let failed = |error| self.health.failed(&format!("the server did not take a notification: {error}"));
        self.rpc.notify(notification).await.map_err(failed)
    }

    /// Sends a request once, and waits for its answer. Dropping the future cancels the request at the server.
    pub(in crate::mcp) async fn request(
        self: &Arc<Self>,
        method: &str,
        params: JsonObject,
        outlet: Option<&Arc<Outlet>>,
    ) -> Result<Outcome, Unanswered> {
        // It is answered when its task ends, however long that takes.
        let timeout = (method != "tasks/result").then_some(self.timeout);
        let pending = self.rpc.router.register(outlet.cloned(), timeout.is_some());
        let params = self.in_servers_revision(params, outlet.map(Arc::as_ref));
        let (id, headers) = (pending.id, self.argument_headers(method, &params));
        let mut guard = CancelOnDrop { id: Some(id), connection: self, has_timeout: timeout.is_some() };
        let answer = self.rpc.exchange(pending, method, params, headers, timeout).await;
        guard.id = None;
        match answer {
            Ok(outcome) => {
                self.failures_in_a_row.store(0, Relaxed);
                self.health.worked();
                Ok(outcome)
            }
            Err(RpcError::SessionLost) => {
                self.retire();
                Err(Unanswered::SessionLost)
            }
            Err(error) => Err(Unanswered::Fault(Box::pin(self.fault(id, error)).await)),
        }
    }

    /// Returns the id of a `subscriptions/listen` with these `params`, and the future that keeps it open. Proxies
    /// close streams that are quiet, so its end is no fault of the server's.
    pub(in crate::mcp) fn listen(
        self: &Arc<Self>,
        params: JsonObject,
        outlet: &Outlet,
    ) -> (u64, impl Future<Output = Outcome> + use<>) {
        let (pending, params) =
            (self.rpc.router.register(None, false), self.in_servers_revision(params, Some(outlet)));
        let (id, connection) = (pending.id, self.clone());
        let listening = async move {
            let mut guard = CancelOnDrop { id: Some(id), connection: &connection, has_timeout: false };
            let ended = connection
                .rpc
                .exchange(pending, "subscriptions/listen", params, HeaderMap::new(), None)
                .await;
            guard.id = None;
            ended.unwrap_or_else(|_| Ok(JsonObject::default()))
        };
        (id, listening)
    }

    /// Leaves out what the server's revision does not have, and adds what it needs.
    fn in_servers_revision(&self, mut params: JsonObject, outlet: Option<&Outlet>) -> JsonObject {
        if !self.is_stateless() {
            params.remove("inputResponses");
            params.remove("requestState");
        } else if let Some(outlet) = outlet {
            params.remove("task");
            let mut meta: JsonObject = params.get("_meta").unwrap_or_default();
            outlet.stateless_meta().iter().for_each(|(name, json)| meta.set(name, json));
            params.set("_meta", meta);
        }
        params
    }

    fn argument_headers(&self, method: &str, params: &JsonObject) -> HeaderMap {
        let headers = || {
            let name: String = params.get("name")?;
            let tool = self.listing.lock().as_ref()?.tool(&name)?;
            Some(tool.argument_headers(&params.get("arguments")?))
        };
        (method == "tools/call" && self.takes_argument_headers()).then(headers).flatten().unwrap_or_default()
    }

    /// Records why the request `id` got no answer, and retires the connection if that is at fault.
    async fn fault(&self, id: u64, error: RpcError) -> UpstreamFault {
        if matches!(error, RpcError::Status(StatusCode::UNAUTHORIZED, _)) {
            self.health.note_rejection();
        }
        let detail = match (&error, &self.process) {
            (RpcError::Silent, _) => {
                self.cancel(id).await;
                self.retire_if_hung(id, PING_TIMEOUT).await;
                return self.timed_out();
            }
            (RpcError::TooLarge | RpcError::Malformed, _) => {
                format!("the server's answer cannot be used: {error}")
            }
            (RpcError::Status(StatusCode::TOO_MANY_REQUESTS, _), _) => {
                format!("the server is limiting its callers' rate: {error}")
            }
            (_, Some(process)) => {
                let report = process.exit_report().await;
                self.retire();
                report
            }
            (_, None) => {
                if self.failures_in_a_row.fetch_add(1, Relaxed) + 1 >= MAX_FAILURES_IN_A_ROW {
                    self.retire();
                }
                format!("the connection to the server failed: {error}")
            }
        };
        self.health.failed(&detail)
    }

    async fn cancel(&self, id: u64) {
        // A server that cannot be told will not answer a ping either.
        let _ = timeout(PING_TIMEOUT, self.rpc.cancel(id)).await;
    }

    /// Retires a server that says nothing at all for `limit` after a ping, unless it has a reason: it waits for
    /// its client, or has work from before the request `id`. Returns whether it did.
    async fn retire_if_hung(&self, id: u64, limit: Duration) -> bool {
        let router = &self.rpc.router;
        let heard = router.messages_heard();
        // Any answer will do, even an error: 2026-07-28 has no ping.
        let is_hung =
            matches!(self.rpc.request("ping", JsonObject::default(), limit).await, Err(RpcError::Silent))
                && router.messages_heard() == heard
                && !router.awaits_its_client()
                && !router.has_earlier_request(id);
        if is_hung {
            self.retire();
        }
        is_hung
    }

    fn timed_out(&self) -> UpstreamFault {
        let symptoms = self.process.as_ref().map(|process| process.symptoms());
        self.health.timed_out(self.timeout, &symptoms.unwrap_or_default())
    }

    fn retire(&self) {
        self.is_retired.store(true, Relaxed);
        if let Some(process) = &self.process {
            process.stop_when_done();
        }
    }
}

impl Drop for CancelOnDrop<'_> {
    fn drop(&mut self) {
        let Some(id) = self.id else { return };
        let (connection, has_timeout) = (self.connection.clone(), self.has_timeout);
        tokio::spawn(async move {
            connection.cancel(id).await;
            // The caller may have given up because the server hangs. It gets a whole timeout to show that it
            // does not, unless nothing else wants it and it is about to be ended anyway.
            let is_wanted = has_timeout && Arc::strong_count(&connection) > 1;
            if is_wanted && connection.retire_if_hung(id, connection.timeout).await {
                connection.timed_out();
            }
        });
    }
}
