//! What the broker needs to know of a request, whichever transport it came by.

use std::collections::BTreeMap;

use lanyard_policy::Target;
use serde_json::value::RawValue;

use crate::model::Refusal;

/// A request that a gate has parsed, and that owns the bytes to be sent.
pub trait GateRequest: Send + Sync {
    /// What is judged. It must be read from the very bytes that will be sent, with nothing redacted.
    fn target(&self) -> Target<'_>;

    /// `text` without the stored secrets. It is used on the tool's name for people and the audit trail, never for a decision.
    fn redact(&self, text: &str) -> String;

    /// Called only if a person is asked. An error refuses the call.
    fn preview(&self) -> Result<RequestPreview, Refusal>;
}

/// All that a request will send, for the person who is asked about it. It holds no secret.
pub struct RequestPreview {
    /// The arguments, with numbers as they were written.
    pub arguments: Box<RawValue>,
    /// The headers, by name.
    pub headers: BTreeMap<String, String>,
    /// A JSON pointer to each value that was too long to show whole.
    pub cut: Vec<String>,
}
