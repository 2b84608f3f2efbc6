//! The edit rule in front of any MCP or HTTP tool.
//!
//! The broker decides whether a call may pass. This crate carries it: it takes the caller's token out,
//! puts the real key in, and redacts that key from whatever comes back.

mod body;
mod gates;
mod health;
mod http;
mod loaded;
mod mcp;
mod redaction;
mod tokens;
mod upstream_config;

pub use body::read_unauthenticated;
pub use gates::Gates;
