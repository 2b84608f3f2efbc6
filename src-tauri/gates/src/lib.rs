//! The edit rule in front of any MCP or HTTP tool.
//!
//! The broker decides whether a call may pass. This crate carries the call: it takes the caller's token out,
//! puts the real key in, and redacts that key from whatever comes back. Start reading at `pipeline.rs`, which
//! has the steps that every call takes. `http/` and `mcp/` supply what differs between the two transports.

mod authority;
mod body;
mod budget;
mod connection;
mod gates;
mod health;
mod http;
mod json;
mod loaded;
mod mcp;
mod oauth;
mod pipeline;
mod preview;
mod redaction;
mod secrets;
mod tokens;
mod upstream_config;

pub use body::read_unauthenticated;
pub use budget::StreamBudget;
pub use connection::{CallerConnection, ConnectionOwner};
pub use gates::Gates;
pub use http::is_git_path;
pub use redaction::OutputRedactor;
pub use secrets::secret_command_presets;
