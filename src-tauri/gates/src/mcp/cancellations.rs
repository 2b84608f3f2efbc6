//! Before 2026-07-28 a client cancels a request by sending another, which has to find the first.

use std::hash::{BuildHasher, RandomState};

use lanyard_api::Secret;
use lanyard_broker::calls::Pass;
use lanyard_policy::Gate;
use rmcp::model::RequestId;
use serde::Deserialize;
use serde_json::Value;
use tokio::sync::broadcast;

use crate::tokens::CallerTokens;

pub struct Cancellations {
    hasher: RandomState,
    cancellations: broadcast::Sender<(CallerKey, u64)>,
}

/// One credential at one gate. Nobody can cancel another's request.
#[derive(Clone, Copy, PartialEq)]
pub struct CallerKey(u64);

impl Default for Cancellations {
    fn default() -> Self {
        Self { hasher: RandomState::new(), cancellations: broadcast::Sender::new(1024) }
    }
}

impl Cancellations {
    pub fn caller(&self, gate: &Gate, pass: &Pass, tokens: &CallerTokens) -> CallerKey {
        // A node outlasts the renewal of its token.
        let name = pass.node_id().or(tokens.0.first().map(Secret::expose));
        CallerKey(self.hasher.hash_one((gate, name)))
    }

    pub fn cancel(&self, caller: CallerKey, id: Option<&Value>) {
        if let Some(id) = id.and_then(|id| RequestId::deserialize(id).ok()) {
            // An error means that no request is under way.
            let _ = self.cancellations.send((caller, self.hasher.hash_one(id)));
        }
    }

    /// Ends when `caller` cancels the request `id`, at any time after this is called.
    pub fn cancelled(&self, caller: CallerKey, id: &RequestId) -> impl Future<Output = ()> + use<> {
        let (mut cancellations, own) = (self.cancellations.subscribe(), (caller, self.hasher.hash_one(id)));
        async move {
            loop {
                match cancellations.recv().await {
                    Ok(cancelled) if cancelled == own => return,
                    Err(broadcast::error::RecvError::Closed) => return,
                    _ => {}
                }
            }
        }
    }
}
