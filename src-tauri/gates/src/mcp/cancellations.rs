//! Connects a cancellation to its request. Before 2026-07-28 a client sends the two in separate POSTs.

use std::hash::{BuildHasher, RandomState};

use lanyard_api::Secret;
use lanyard_mcp::RequestId;
use tokio::sync::broadcast;

use crate::pipeline::CallContext;

pub(crate) struct Cancellations {
    hasher: RandomState,
    cancelled: broadcast::Sender<u64>,
}

impl Default for Cancellations {
    fn default() -> Self {
        Self { hasher: RandomState::new(), cancelled: broadcast::Sender::new(1024) }
    }
}

impl Cancellations {
    /// Cancels this caller's request `id`, if it is in flight.
    pub(super) fn cancel(&self, call: &CallContext, id: &RequestId) {
        // An error means that no request at all is in flight.
        let _ = self.cancelled.send(self.key(call, id));
    }

    /// Ends when this caller cancels its request `id`, at any time after this is called.
    pub(super) fn cancelled(&self, call: &CallContext, id: &RequestId) -> impl Future<Output = ()> + use<> {
        let (mut cancelled, own) = (self.cancelled.subscribe(), self.key(call, id));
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

    /// The key includes the credential, so nobody can cancel another's request.
    fn key(&self, call: &CallContext, id: &RequestId) -> u64 {
        // A node keeps its id when its token is renewed.
        let credential = call.caller.node_id().or(call.tokens.as_slice().first().map(Secret::expose));
        self.hasher.hash_one((&call.gate.name, credential, id))
    }
}
