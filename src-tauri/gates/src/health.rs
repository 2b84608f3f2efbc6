use std::sync::Arc;
use std::time::Duration;

use lanyard_api::{GateHealth, GateState, Time};
use lanyard_broker::{Broker, Refusal};
use lanyard_policy::{Gate, Reason};
use parking_lot::Mutex;

use crate::redaction::Redactor;

const MAX_DETAIL_BYTES: usize = 2048;

/// Something wrong behind a gate. Only [`Health`] makes one, so its words are always redacted.
#[derive(Clone)]
pub struct UpstreamFault {
    reason: Reason,
    detail: String,
}

/// How one gate's upstream has been doing.
pub struct Health {
    broker: Broker,
    gate: Gate,
    /// Replaced when a secret changes, while the upstream runs on.
    redactor: Mutex<Arc<Redactor>>,
    now: Mutex<GateHealth>,
}

impl Health {
    pub fn new(broker: Broker, gate: Gate, redactor: Arc<Redactor>) -> Self {
        Self { broker, gate, redactor: Mutex::new(redactor), now: Mutex::default() }
    }

    pub fn redactor(&self) -> Arc<Redactor> {
        self.redactor.lock().clone()
    }

    pub fn set_redactor(&self, redactor: Arc<Redactor>) {
        *self.redactor.lock() = redactor;
    }

    pub fn view(&self) -> GateHealth {
        self.now.lock().clone()
    }

    pub fn worked(&self) {
        if std::mem::replace(&mut self.now.lock().state, GateState::Ok) != GateState::Ok {
            self.broker.calls().note_gate_health(&self.gate, None);
        }
    }

    pub fn failed(&self, detail: &str) -> UpstreamFault {
        self.fail(Reason::UpstreamFailed, detail)
    }

    /// `more` is what else is known, as whole sentences.
    pub fn timed_out(&self, timeout: Duration, more: &str) -> UpstreamFault {
        let seconds = timeout.as_secs();
        let detail = format!("the upstream did not answer within the gate's timeout of {seconds} s{more}");
        self.fail(Reason::UpstreamSilent, &detail)
    }

    pub fn did_not_start(&self, patience: Duration, more: &str) -> UpstreamFault {
        let seconds = patience.as_secs();
        self.fail(
            Reason::UpstreamSilent,
            &format!("the server did not answer within {seconds} s of its start{more}"),
        )
    }

    /// For a trouble that calls survive. Returns the words as they may be shown.
    pub fn note_error(&self, detail: &str) -> String {
        let mut detail = self.redactor().text(detail).replace(char::is_control, " ");
        detail.truncate(detail.floor_char_boundary(MAX_DETAIL_BYTES));
        let mut now = self.now.lock();
        now.last_error = Some(detail.clone());
        now.last_error_at = Some(Time::now());
        detail
    }

    fn fail(&self, reason: Reason, detail: &str) -> UpstreamFault {
        let detail = self.note_error(detail);
        if std::mem::replace(&mut self.now.lock().state, GateState::Failing) != GateState::Failing {
            self.broker.calls().note_gate_health(&self.gate, Some(reason));
        }
        UpstreamFault { reason, detail }
    }
}

impl UpstreamFault {
    /// No fault of the upstream's, so its health is not told.
    pub fn of_the_caller() -> Self {
        Self { reason: Reason::InvalidRequest, detail: "the body was cut short".into() }
    }
}

impl From<UpstreamFault> for Refusal {
    fn from(UpstreamFault { reason, detail }: UpstreamFault) -> Self {
        Self::new(reason, detail)
    }
}
