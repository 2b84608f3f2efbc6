//! A call's line in the record while the call runs. It is written when the last handle to it goes, so no way of ending
//! a call can leave it out.

use std::sync::Arc;
use std::time::Instant;

use lanyard_api::{AllowedBy, CallOutcome, CallRoute, Time};
use lanyard_policy::Reason;
use parking_lot::Mutex;
use smol_str::SmolStr;

use super::gate_config::GateConfig;
use super::recorder::Recorder;
use crate::commit::Draft;
use crate::model::{CallLine, Refusal, RequestPreview, STRANGERS};

const MAX_TOOL_BYTES: usize = 256;
/// How much of an error is kept.
const MAX_ERROR_BYTES: usize = 1000;

/// The `X-Request-ID` that a request's reply will have. The listener puts it in the request's extensions.
#[derive(Clone)]
pub struct HttpRequestId(SmolStr);

/// Clones are handles to the same line.
#[derive(Clone)]
pub struct OpenCall(Arc<OpenCallInner>);

struct OpenCallInner {
    recorder: Arc<Recorder>,
    at: Time,
    started: Instant,
    /// None once it has been written, or found not to be a call.
    state: Mutex<Option<LineState>>,
}

struct LineState {
    line: CallLine,
    /// From here on, the upstream may have it.
    is_permitted: bool,
    has_outcome: bool,
    /// Has the values of the secrets that the line names.
    gate: Option<GateConfig>,
}

impl HttpRequestId {
    /// The id.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl From<&str> for HttpRequestId {
    fn from(id: &str) -> Self {
        Self(id.into())
    }
}

impl OpenCall {
    pub(super) fn new(recorder: Arc<Recorder>, via: CallRoute, request_id: Option<&HttpRequestId>) -> Self {
        let at = recorder.arrival();
        let line = CallLine::arrived(at, via, request_id.map(HttpRequestId::as_str));
        let state = Mutex::new(Some(LineState { line, is_permitted: false, has_outcome: false, gate: None }));
        Self(Arc::new(OpenCallInner { recorder, at, started: Instant::now(), state }))
    }

    /// For a message that is no call, such as a handshake. It leaves no line.
    pub fn discard(&self) {
        self.0.state.lock().take();
    }

    /// `tool` must hold no secret.
    pub fn set_tool(&self, tool: &str, mutating: bool) {
        self.change(|line| (line.call.tool, line.call.mutating) = (start_of(tool, MAX_TOOL_BYTES), mutating));
    }

    /// Whether arguments would be kept. A caller with no good token leaves none.
    pub fn takes_arguments(&self) -> bool {
        self.0.state.lock().as_ref().is_some_and(|state| state.line.owner != STRANGERS)
    }

    /// Whether the upstream may have the call. True too once its line has been written.
    pub fn was_permitted(&self) -> bool {
        self.0.state.lock().as_ref().is_none_or(|state| state.is_permitted)
    }

    /// They must hold no token or secret.
    pub fn set_arguments(&self, RequestPreview { arguments, headers, cut }: RequestPreview) {
        if self.takes_arguments() {
            self.change(|CallLine { call, .. }| {
                (call.arguments, call.headers, call.cut) = (Some(arguments), headers, cut)
            });
        }
    }

    /// It is to be sent with the secrets that go with every call at `gate`. Its end will tell how they fared.
    pub fn send_through(&self, gate: &GateConfig) {
        self.add_secrets(&gate.secret_names().0);
        if let Some(state) = self.0.state.lock().as_mut() {
            state.gate = Some(gate.clone());
        }
    }

    /// Names further stored secrets that it is to be sent with.
    pub fn add_secrets(&self, names: &[String]) {
        self.change(|line| {
            line.call.secrets.extend_from_slice(names);
            line.call.secrets.sort();
            line.call.secrets.dedup();
        });
    }

    /// The upstream has answered, with the start of an `error` if it failed. That must hold no secret.
    pub fn answer(&self, status: Option<u16>, error: Option<&str>) {
        let outcome = if error.is_some() { CallOutcome::Failed } else { CallOutcome::Ok };
        self.change(|line| line.call.status = status);
        self.settle(false, |_| outcome, None, error);
    }

    /// Counts a part of the reply. If the call has failed, `bytes` also go on the start of its error.
    pub fn add_reply(&self, length: usize, bytes: &[u8], is_blanked: bool) {
        self.change(|CallLine { call, .. }| {
            call.reply_bytes += length as u64;
            call.blanked |= is_blanked;
            if let Some(error) = call.error.as_mut().filter(|_| call.outcome == CallOutcome::Failed) {
                let room = MAX_ERROR_BYTES.saturating_sub(error.len());
                error.push_str(&String::from_utf8_lossy(bytes.get(..room).unwrap_or(bytes)));
            }
        });
    }

    /// The caller was told `refusal` in place of an answer. Whatever was said of the call before stands.
    pub fn refuse(&self, refusal: &Refusal) {
        self.settle(
            false,
            |is_permitted| outcome_of(refusal.reason, is_permitted),
            Some(refusal.reason),
            Some(&refusal.detail),
        );
    }

    /// A check that comes after the permit has refused it, still before anything was sent.
    pub fn refuse_unsent(&self, reason: Reason) {
        self.settle(false, |_| CallOutcome::Refused, Some(reason), None);
    }

    /// Its reply had begun, and was not sent whole: because of `refusal`, or else because its caller went.
    pub fn break_off(&self, refusal: Option<&Refusal>) {
        // An edit whose answer had begun was made, whether or not its caller stayed to read it.
        if refusal.is_none() && self.0.state.lock().as_ref().is_some_and(|state| state.line.call.mutating) {
            return;
        }
        let (reason, detail) =
            (refusal.map(|refusal| refusal.reason), refusal.map(|refusal| refusal.detail.as_str()));
        self.settle(
            true,
            |_| reason.map_or(CallOutcome::Cancelled, |reason| outcome_of(reason, true)),
            reason,
            detail,
        );
    }

    /// Writes the line now. Call it before the last of a reply goes out, so that whoever has the reply finds the line.
    pub fn end(&self) {
        self.0.end();
    }

    pub(super) fn at(&self) -> Time {
        self.0.at
    }

    pub(super) fn change(&self, change: impl FnOnce(&mut CallLine)) {
        if let Some(state) = self.0.state.lock().as_mut() {
            change(&mut state.line);
        }
    }

    /// `node` is the token or approval that it rests on.
    pub(super) fn set_grounds(&self, node: Option<String>, allowed_by: Option<AllowedBy>) {
        self.change(|line| {
            line.other_node =
                node.filter(|id| Some(id) != line.call.node_id.as_ref()).or(line.other_node.take());
            line.call.allowed_by = allowed_by;
        });
    }

    pub(super) fn permit(&self) {
        if let Some(state) = self.0.state.lock().as_mut() {
            state.is_permitted = true;
        }
    }

    /// Puts the line in a commit now, with the `outcome` that is to stand if the broker stops before the call ends.
    /// `Cancelled` means that nothing was sent, and so no secret.
    pub(super) fn write_ahead(&self, draft: &mut Draft<'_>, outcome: CallOutcome) {
        let state = self.0.state.lock();
        let Some(mut line) = state.as_ref().map(|state| state.line.clone()) else { return };
        line.call.outcome = outcome.into();
        if outcome == CallOutcome::Cancelled {
            line.call.secrets.clear();
        }
        self.0.recorder.note_running(self.0.at);
        draft.put_calls(vec![line], 0);
    }

    /// The first outcome stands, but `overrides_ok` replaces an `ok`.
    fn settle(
        &self,
        overrides_ok: bool,
        outcome: impl FnOnce(bool) -> CallOutcome,
        reason: Option<Reason>,
        error: Option<&str>,
    ) {
        let mut state = self.0.state.lock();
        let is_free = |state: &&mut LineState| {
            !state.has_outcome || overrides_ok && state.line.call.outcome == CallOutcome::Ok
        };
        let Some(LineState { line: CallLine { call, owner, .. }, is_permitted, has_outcome, .. }) =
            state.as_mut().filter(is_free)
        else {
            return;
        };
        *has_outcome = true;
        call.outcome = outcome(*is_permitted).into();
        call.reason = reason.map(Into::into);
        call.error = error.filter(|_| owner != STRANGERS).map(|error| start_of(error, MAX_ERROR_BYTES));
        if !*is_permitted || call.outcome == CallOutcome::Refused {
            (call.allowed_by, call.secrets) = (None, Vec::new());
        }
    }
}

impl OpenCallInner {
    fn end(&self) {
        let Some(LineState { mut line, gate, is_permitted, .. }) = self.state.lock().take() else { return };
        match gate.filter(|_| is_permitted) {
            Some(gate) => self.recorder.secrets.note_call(&gate, &line.call),
            // Such as a call whose caller gave up waiting for a person.
            None => line.call.secrets.clear(),
        }
        line.call.duration_ms = self.started.elapsed().as_millis().try_into().ok();
        self.recorder.push(line);
    }
}

impl Drop for OpenCallInner {
    fn drop(&mut self) {
        self.end();
    }
}

fn outcome_of(reason: Reason, is_permitted: bool) -> CallOutcome {
    match (reason, is_permitted) {
        (Reason::UpstreamFailed | Reason::UpstreamSilent, _) | (Reason::Internal, true) => {
            CallOutcome::Failed
        }
        (_, true) => CallOutcome::Cancelled,
        (_, false) => CallOutcome::Refused,
    }
}

fn start_of(text: &str, bytes: usize) -> String {
    text.get(..text.floor_char_boundary(bytes)).unwrap_or_default().into()
}
