//! Keeps a gate's OAuth tokens up to date as its calls refresh them.

use std::sync::Arc;

use lanyard_api::{EventType, Time};
use lanyard_policy::{Gate, Reason};

use super::authorize::Calls;
use super::gate_config::GateConfig;
use crate::model::{AuditEntry, GateRecord, Refusal, SignIn, VaultRecord};

impl GateConfig {
    /// The gate's OAuth tokens.
    pub fn sign_in(&self) -> Option<&Arc<SignIn>> {
        self.record.sign_in.as_ref()
    }

    /// Whether tokens that were asked for under this definition may be given to the gate as it is `now`.
    pub(crate) fn signs_in_like(&self, now: &GateRecord) -> bool {
        let (then, now_defined) = (self.definition(), &now.definition);
        self.record.generation == now.generation
            && then.url == now_defined.url
            && then.oauth == now_defined.oauth
    }
}

impl Calls {
    /// The broker's time.
    pub fn now(&self) -> Time {
        self.store.snapshot().now
    }

    /// Stores refreshed tokens, or their lapse. Does nothing if the gate has been signed out, or in anew.
    pub async fn update_sign_in(&self, name: Gate, sign_in: Arc<SignIn>) -> Result<(), Refusal> {
        self.store
            .commit(move |draft| {
                let gate = draft.state().records.gates.get(name.as_str()).cloned();
                let Some(gate) = gate.filter(|gate| gate.signed_in_at() == Some(sign_in.signed_in_at)) else {
                    return Ok(());
                };
                if sign_in.lapsed_at.is_some() {
                    let detail = format!("the sign-in of the gate {name} has lapsed");
                    let entry = AuditEntry::new(EventType::GateFailed, detail).denied(Reason::UpstreamFailed);
                    draft.record(entry.target(name.as_str()));
                }
                let record = GateRecord { sign_in: Some(sign_in), ..(*gate).clone() };
                draft.put_record(name.as_str(), VaultRecord::Gate(record.into()))
            })
            .await
    }
}
