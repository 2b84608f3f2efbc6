//! What the broker needs to know of a request, whichever transport it came by.

use std::borrow::Cow;

use lanyard_policy::{Arguments, Target};

use crate::model::{Refusal, RequestPreview};

/// A request that a gate has parsed, and that owns the bytes to be sent.
pub trait GateRequest: Send + Sync {
    /// What is judged. It must be read from the very bytes that will be sent, with nothing redacted.
    fn target(&self) -> Target<'_>;

    /// What rules judge, read from the same bytes. It must leave out any key that the gate has put in, or an agent
    /// could guess that with rules of its own. Called only if a rule is about the call. None if rules have already
    /// been applied, as when a request only follows a task.
    fn arguments(&self) -> Option<Arguments>;

    /// `text` without the stored secrets. It is used on the tool's name for people and the audit trail, never for a decision.
    fn redact(&self, text: &str) -> String;

    /// Called only if a person is asked. An error refuses the call.
    fn preview(&self) -> Result<RequestPreview, Refusal>;

    /// All that tells this call from any other at its gate, uncut. None if that is not known, as when its body streams.
    fn exact_parts(&self) -> Option<Vec<Cow<'_, [u8]>>>;
}
