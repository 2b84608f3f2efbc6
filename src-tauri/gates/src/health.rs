//! Tracks how a gate's upstream is doing, and words its faults.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use lanyard_api::{GateHealth, GateState, SignInState, SignInStatus, Time};
use lanyard_broker::calls::GateConfig;
use lanyard_broker::{Broker, Refusal};
use lanyard_policy::{Gate, Reason};
use parking_lot::Mutex;

use crate::oauth::OAuthSession;
use crate::redaction::Redactor;

const MAX_DETAIL_BYTES: usize = 2048;

/// Something wrong behind a gate. Only [`Health`] makes one, so its words are always redacted.
#[derive(Clone)]
pub(crate) struct UpstreamFault {
    reason: Reason,
    detail: String,
}

/// The health of one upstream.
pub(crate) struct Health {
    broker: Broker,
    gate: Gate,
    /// Replaced when a secret that this upstream is not given changes, since the upstream then runs on.
    redactor: Mutex<Arc<Redactor>>,
    now: Mutex<GateHealth>,
    session: Option<Arc<OAuthSession>>,
    /// The upstream's last reply asked for a token, and the gate has none to give.
    needs_sign_in: AtomicBool,
    purpose: Mutex<Purpose>,
}

/// What an upstream was made for.
pub(crate) enum Purpose {
    /// The gate's calls, with these secrets.
    Calls(GateConfig),
    /// One probe, which leaves no mark on the gate or on its secrets.
    Trial { was_rejected: bool },
}

impl Health {
    pub(crate) fn new(
        broker: Broker,
        gate: Gate,
        redactor: Arc<Redactor>,
        session: Option<Arc<OAuthSession>>,
        purpose: Purpose,
    ) -> Self {
        Self {
            broker,
            gate,
            redactor: Mutex::new(redactor),
            now: Mutex::default(),
            session,
            purpose: purpose.into(),
            needs_sign_in: false.into(),
        }
    }

    /// The newest redactor that knows this upstream's keys.
    pub(crate) fn redactor(&self) -> Arc<Redactor> {
        let redactor = self.redactor.lock().clone();
        self.session.iter().fold(redactor, |redactor, session| redactor.union(&session.redactor()))
    }

    /// The OAuth session that this upstream's requests go through.
    pub(crate) fn session(&self) -> Option<&Arc<OAuthSession>> {
        self.session.as_ref()
    }

    pub(crate) fn set_needs_sign_in(&self, needs_sign_in: bool) {
        self.needs_sign_in.store(needs_sign_in, Relaxed);
    }

    pub(crate) fn sign_in(&self) -> Option<SignInStatus> {
        let (state, at) = match self.session.as_ref().map(|session| session.current()) {
            Some(tokens) if tokens.lapsed_at.is_some() => (SignInState::Lapsed, tokens.lapsed_at),
            Some(tokens) => (SignInState::SignedIn, Some(tokens.signed_in_at)),
            None => self.needs_sign_in.load(Relaxed).then_some((SignInState::Needed, None))?,
        };
        Some(SignInStatus { state: state.into(), at })
    }

    /// What an upstream's 401 means, and what to do about it.
    pub(crate) fn why_unauthorized(&self) -> String {
        let sign_in = format!("Sign in on the gate's card, or with `lanyard gate login {}`", self.gate);
        match self.sign_in().and_then(|status| status.state.known()) {
            Some(SignInState::Needed) => format!("it asks for a sign-in. {sign_in}"),
            Some(SignInState::Lapsed) => format!("the gate's sign-in has lapsed. {sign_in}"),
            Some(SignInState::SignedIn) => {
                format!("it answered 401 to the gate's token. If that lasts: {sign_in}")
            }
            None => "it answered 401, so check the key in the gate's headers".into(),
        }
    }

    /// The upstream has answered 401 to the secrets that go with every request.
    pub(crate) fn note_rejection(&self) {
        match &mut *self.purpose.lock() {
            Purpose::Calls(config) => self.broker.calls().note_rejection(config, &config.secret_names().0),
            Purpose::Trial { was_rejected } => *was_rejected = true,
        }
    }

    pub(crate) fn was_trial_rejected(&self) -> bool {
        matches!(*self.purpose.lock(), Purpose::Trial { was_rejected: true })
    }

    /// The upstream runs on under a newer definition, or with newer secrets to blank.
    pub(crate) fn carry_over(&self, config: GateConfig, redactor: Arc<Redactor>) {
        *self.purpose.lock() = Purpose::Calls(config);
        *self.redactor.lock() = redactor;
    }

    pub(crate) fn view(&self) -> GateHealth {
        self.now.lock().clone()
    }

    pub(crate) fn worked(&self) {
        if std::mem::replace(&mut self.now.lock().state, GateState::Ok.into()) != GateState::Ok {
            self.audit(None);
        }
    }

    pub(crate) fn failed(&self, detail: &str) -> UpstreamFault {
        self.fail(Reason::UpstreamFailed, detail)
    }

    /// `more` is appended to the sentence, and starts with its own punctuation.
    pub(crate) fn timed_out(&self, timeout: Duration, more: &str) -> UpstreamFault {
        let seconds = timeout.as_secs();
        let detail = format!("the upstream did not answer within the gate's timeout of {seconds} s{more}");
        self.fail(Reason::UpstreamSilent, &detail)
    }

    /// `more` is as for [`Self::timed_out`].
    pub(crate) fn did_not_start(&self, timeout: Duration, more: &str) -> UpstreamFault {
        let seconds = timeout.as_secs();
        let detail = format!("the server did not answer within {seconds} s of its start{more}");
        self.fail(Reason::UpstreamSilent, &detail)
    }

    /// Records a last error without marking the gate as failing. Returns `detail` as it may be shown.
    pub(crate) fn note_error(&self, detail: &str) -> String {
        let mut detail = self.redactor().text(detail).replace(char::is_control, " ");
        detail.truncate(detail.floor_char_boundary(MAX_DETAIL_BYTES));
        let mut now = self.now.lock();
        now.last_error = Some(detail.clone());
        now.last_error_at = Some(Time::now());
        detail
    }

    /// Why there is no upstream yet, where that is no failure of the gate's.
    pub(crate) fn not_ready(&self, detail: &str) -> UpstreamFault {
        UpstreamFault { reason: Reason::UpstreamFailed, detail: self.redactor().text(detail) }
    }

    fn audit(&self, fault: Option<Reason>) {
        if matches!(*self.purpose.lock(), Purpose::Calls(_)) {
            self.broker.calls().note_gate_health(&self.gate, fault);
        }
    }

    fn fail(&self, reason: Reason, detail: &str) -> UpstreamFault {
        let detail = self.note_error(detail);
        if std::mem::replace(&mut self.now.lock().state, GateState::Failing.into()) != GateState::Failing {
            self.audit(Some(reason));
        }
        UpstreamFault { reason, detail }
    }
}

impl From<UpstreamFault> for Refusal {
    fn from(UpstreamFault { reason, detail }: UpstreamFault) -> Self {
        Self::new(reason, detail)
    }
}
