//! Adds gates to the config files of MCP clients, takes them out again, and holds the bridge's credential.
//!
//! A [`Connector`] makes a [`ConnectPlan`], which is shown to a person and then applied. A bridge then opens a
//! [`BridgeAgent`] from the files that the plan wrote.

mod agent;
mod backup;
pub mod bridge;
mod bridge_entry;
mod client_record;
mod clients;
mod config;
mod connector;
mod env_import;
mod error;
mod file;
mod gate_keys;
mod import;
mod plan;
mod references;
mod report;
mod sealing;
mod status;
mod syntax;
mod text;
mod undo;

pub use agent::BridgeAgent;
pub use backup::open_backup;
pub use clients::McpClient;
pub use connector::Connector;
pub use env_import::{EnvChoices, EnvImport, EnvLine, EnvPlan, EnvRole};
pub use error::Error;
pub use gate_keys::{NameUse, exposed_keys, seal_keys};
pub use import::{EnvFile, EnvVariable, ImportOptions, PROJECT_FOLDER, ServerSource, parse_env_file};
pub use plan::ConnectPlan;
pub use report::*;
pub use syntax::parse_json_without_repeats;
pub use text::{Encoding, TextError, decode};
