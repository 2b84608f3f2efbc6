//! Connects a cancellation to its request. Before 2026-07-28 a client sends the two in separate POSTs.

use std::hash::{BuildHasher, RandomState};

use lanyard_mcp::RequestId;
use tokio::sync::broadcast;

use super::session::SessionKey;

pub(super) struct Cancellations {
    hasher: RandomState,
    cancelled: broadcast::Sender<u64>,
}

impl Default for Cancellations {
    fn default() -> Self {
        Self { hasher: RandomState::new(), cancelled: broadcast::Sender::new(1024) }
    }
}

impl Cancellations {
    /// Cancels this client's request `id`, if it is in flight. Nobody can cancel another's.
    pub(super) fn cancel(&self, client: &SessionKey, id: &RequestId) {
        // An error means that no request at all is in flight.
        let _ = self.cancelled.send(self.hasher.hash_one((client, id)));
    }

    /// Ends when this client cancels its request `id`, at any time after this is called.
    pub(super) fn cancelled(&self, client: &SessionKey, id: &RequestId) -> impl Future<Output = ()> + use<> {
        let (mut cancelled, own) = (self.cancelled.subscribe(), self.hasher.hash_one((client, id)));
        async move {
            loop {
                match cancelled.recv().await {
                    Ok(key) if key == own => return,
                    Err(broadcast::error::RecvError::Closed) => return,
                    _ => {}
                }
            }
        }
    }
}
