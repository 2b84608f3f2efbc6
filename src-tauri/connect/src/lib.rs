//! Adds gates to the config files of MCP clients, takes them out again, and holds the bridge's credential.
//!
//! A [`Connector`] makes a [`Plan`], which is shown to a person and then applied. What it wrote lets a
//! bridge open an [`Agent`].

mod agent;
mod backup;
mod bridge;
mod clients;
mod config;
mod connector;
mod error;
mod file;
mod import;
mod plan;
mod record;
mod report;
mod syntax;
mod text;
mod undo;

pub use agent::Agent;
pub use clients::McpClient;
pub use connector::Connector;
pub use error::Error;
pub use import::{Source, is_setting};
pub use plan::Plan;
pub use report::*;
pub use syntax::parse_json;
pub use text::{Encoding, Fault, decode};
