//! Limits the open connections of both listeners. At the limit a new one closes an old one instead of waiting, so
//! that idle and slow connections can never keep an admin from revoking.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use axum::http::Extensions;
use lanyard_gates::{CallerConnection, ConnectionOwner};
use parking_lot::Mutex;

pub(crate) struct ConnectionLimiter {
    most: usize,
    open: Mutex<HashMap<u64, Arc<OpenConnection>>>,
    /// Counts connections and requests, to say which came later.
    sequence: AtomicU64,
}

struct OpenConnection {
    last_request: AtomicU64,
    caller: Arc<CallerConnection>,
}

/// Counts towards the limit until it is dropped.
pub(crate) struct ConnectionSlot {
    limiter: Arc<ConnectionLimiter>,
    number: u64,
    open: Arc<OpenConnection>,
}

impl ConnectionLimiter {
    pub(crate) fn new(most: usize) -> Self {
        Self { most, open: Mutex::default(), sequence: AtomicU64::new(0) }
    }

    pub(crate) fn admit(self: &Arc<Self>) -> ConnectionSlot {
        if self.open.lock().len() >= self.most {
            self.evict_one();
        }
        let number = self.sequence.fetch_add(1, Relaxed);
        let open = Arc::new(OpenConnection { last_request: number.into(), caller: Arc::default() });
        self.open.lock().insert(number, open.clone());
        ConnectionSlot { limiter: self.clone(), number, open }
    }

    /// Closes a stranger's connection, or else one of the caller that has the most, and an admin's last. Of those it
    /// takes the one that has gone longest without a request.
    pub(crate) fn evict_one(&self) {
        let mut open = self.open.lock();
        let mut counts = HashMap::<ConnectionOwner, usize>::new();
        for connection in open.values() {
            *counts.entry(connection.caller.owner()).or_default() += 1;
        }
        // A quarter is kept for strangers, so that a new connection has time to present its token.
        let rank = |owner, count| match owner {
            ConnectionOwner::Stranger if count >= open.len() / 4 => (3, count),
            ConnectionOwner::Caller(_) => (2, count),
            ConnectionOwner::Admin => (1, count),
            ConnectionOwner::Stranger => (0, count),
        };
        let owner =
            counts.into_iter().max_by_key(|&(owner, count)| rank(owner, count)).map(|(owner, _)| owner);
        let own = open.iter().filter(|(_, connection)| Some(connection.caller.owner()) == owner);
        let oldest = own
            .min_by_key(|(_, connection)| connection.last_request.load(Relaxed))
            .map(|(&number, _)| number);
        if let Some(connection) = oldest.and_then(|number| open.remove(&number)) {
            connection.caller.abort.cancel();
        }
    }
}

/// The connection that a request came on. A request from this process gets one that leads nowhere.
pub(crate) fn connection_of(request: &Extensions) -> Arc<CallerConnection> {
    request.get().cloned().unwrap_or_default()
}

impl ConnectionSlot {
    pub(crate) fn connection(&self) -> &Arc<CallerConnection> {
        &self.open.caller
    }

    pub(crate) fn note_request(&self) {
        self.open.last_request.store(self.limiter.sequence.fetch_add(1, Relaxed), Relaxed);
        self.open.caller.set_reader_timeout(None);
    }
}

impl Drop for ConnectionSlot {
    fn drop(&mut self) {
        self.limiter.open.lock().remove(&self.number);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_closes_only_the_flooders_own_connections() {
        for flooder in [ConnectionOwner::Stranger, ConnectionOwner::named("greedy")] {
            let limiter = Arc::new(ConnectionLimiter::new(16));
            let open = |owner| {
                let slot = limiter.admit();
                slot.connection().set_owner(owner);
                slot
            };
            let is_open = |slot: &ConnectionSlot| !slot.connection().abort.is_cancelled();
            let others = [ConnectionOwner::Admin, ConnectionOwner::named("quiet")].map(open);
            let flood: Vec<_> = (0..100).map(|_| open(flooder)).collect();
            assert!(others.iter().all(is_open));
            assert_eq!(flood.iter().position(is_open), Some(100 - 14));
        }
    }
}
