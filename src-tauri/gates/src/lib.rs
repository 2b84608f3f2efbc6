//! The edit rule in front of any MCP or HTTP tool.
//!
//! The broker decides whether a call may pass. This crate carries it: it takes the caller's token out,
//! puts the real key in, and blanks that key from whatever comes back.

mod blank;
mod body;
pub mod bridge;
mod caller;
mod gates;
mod health;
mod http;
mod mcp;
mod open;
mod target;

pub use body::read_from_a_stranger;
pub use gates::Gates;

/// The limit on an MCP message, and on a JSON body at an HTTP gate.
const MAX_MESSAGE_BYTES: usize = 16 * 1024 * 1024;
