//! MCP's wire format, for the gates and the bridge.
//!
//! Both relay messages that others wrote. So only a message's envelope is parsed here, and all else stays the
//! JSON text that it arrived as: no number is rounded, and no unknown member is lost.

mod envelope;
pub mod headers;
mod http;
mod lines;
mod message;
mod object;
pub mod revision;
pub mod upgrade;

pub use http::{ReplyError, ReplyReader};
pub use lines::{Line, read_lines};
pub use message::{Message, Notification, Outcome, Request, RequestId, Response, code};
pub use object::{JsonObject, MAX_MEMBERS, to_json, without_bom};

/// The limit on one message.
pub const MAX_MESSAGE_BYTES: usize = 16 * 1024 * 1024;
/// The capabilities that come with a list, which can change.
pub const LISTS: [&str; 3] = ["tools", "prompts", "resources"];

/// Formats what Lanyard says to an agent in place of a result.
pub fn failure_text(code: &str, is_refusal: bool, detail: &str) -> String {
    let what = if is_refusal { "refused" } else { "could not complete" };
    format!("Lanyard {what} this call [{code}]: {detail}.")
}
