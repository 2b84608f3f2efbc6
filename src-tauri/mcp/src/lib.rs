//! MCP's wire format, for the gates and the bridge.

/// The limit on one message.
pub const MAX_MESSAGE_BYTES: usize = 16 * 1024 * 1024;

/// One form for all that Lanyard says to an agent in place of a result.
pub fn failure_text(code: &str, is_refusal: bool, detail: &str) -> String {
    let what = if is_refusal { "refused" } else { "could not complete" };
    format!("Lanyard {what} this call [{code}]: {detail}.")
}
