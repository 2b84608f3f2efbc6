//! What the broker needs to know of a request, whichever transport it came by.

use std::borrow::Cow;

use lanyard_policy::Target;

use crate::model::{Refusal, RequestPreview};

/// A request that a gate has parsed, and that owns the bytes to be sent.
pub trait GateRequest: Send + Sync {
    /// What is judged. It must be read from the very bytes that will be sent, with nothing redacted.
    fn target(&self) -> Target<'_>;

    /// `text` without the stored secrets. It is used on the tool's name for people and the audit trail, never for a decision.
    fn redact(&self, text: &str) -> String;

    /// Called only if a person is asked. An error refuses the call.
    fn preview(&self) -> Result<RequestPreview, Refusal>;

    /// All that tells this call from any other at its gate, uncut. None if that is not known, as when its body streams.
    fn exact_parts(&self) -> Option<Vec<Cow<'_, [u8]>>>;
}
