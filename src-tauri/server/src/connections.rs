//! Limits a listener's open connections. At the limit a new one closes an old one instead of waiting, so that
//! idle and slow connections can never keep an admin from revoking.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

pub(crate) const MAX_CONNECTIONS: usize = 2048;
/// Unauthenticated connections are closed first, but only above this many, so that a new one has time to
/// present its token.
const RESERVED_FOR_UNAUTHENTICATED: usize = MAX_CONNECTIONS / 4;

#[derive(Default)]
pub(crate) struct ConnectionLimiter {
    open: Mutex<HashMap<u64, Arc<ConnectionState>>>,
    /// Counts connections and requests, to say which came later.
    sequence: AtomicU64,
}

/// Each request from a socket has an `Arc` of this in its extensions.
#[derive(Default)]
pub(crate) struct ConnectionState {
    last_request: AtomicU64,
    is_authenticated: AtomicBool,
    /// Cancel it to close the connection at once.
    pub abort: CancellationToken,
}

/// Counts towards the limit until it is dropped.
pub(crate) struct ConnectionSlot {
    limiter: Arc<ConnectionLimiter>,
    number: u64,
    pub connection: Arc<ConnectionState>,
}

impl ConnectionLimiter {
    pub(crate) fn admit(self: &Arc<Self>) -> ConnectionSlot {
        if self.open.lock().len() >= MAX_CONNECTIONS {
            self.evict_one();
        }
        let number = self.sequence.fetch_add(1, Relaxed);
        let connection = Arc::new(ConnectionState { last_request: number.into(), ..Default::default() });
        self.open.lock().insert(number, connection.clone());
        ConnectionSlot { limiter: self.clone(), number, connection }
    }

    /// Closes the connection that has gone longest without a request.
    pub(crate) fn evict_one(&self) {
        let mut open = self.open.lock();
        let is_authenticated = |connection: &ConnectionState| connection.is_authenticated.load(Relaxed);
        let unauthenticated = open.values().filter(|connection| !is_authenticated(connection)).count();
        let keeps_authenticated = unauthenticated >= RESERVED_FOR_UNAUTHENTICATED.min(open.len() / 4);
        let first = open.iter().min_by_key(|(_, connection)| {
            (keeps_authenticated && is_authenticated(connection), connection.last_request.load(Relaxed))
        });
        if let Some(connection) = first.map(|(&number, _)| number).and_then(|number| open.remove(&number)) {
            connection.abort.cancel();
        }
    }
}

/// Call once a request has presented a valid token. A request from this process has no connection.
pub(crate) fn mark_authenticated(connection: Option<&Arc<ConnectionState>>) {
    if let Some(connection) = connection {
        connection.is_authenticated.store(true, Relaxed);
    }
}

/// Cancelling this resets the connection. It does nothing for a request from this process, which has none.
pub(crate) fn abort_token(connection: Option<&Arc<ConnectionState>>) -> CancellationToken {
    connection.map(|connection| connection.abort.clone()).unwrap_or_default()
}

impl ConnectionSlot {
    pub(crate) fn note_request(&self) {
        self.connection.last_request.store(self.limiter.sequence.fetch_add(1, Relaxed), Relaxed);
    }
}

impl Drop for ConnectionSlot {
    fn drop(&mut self) {
        self.limiter.open.lock().remove(&self.number);
    }
}
