//! Lanyard's HTTP routes, and the start and stop of the whole.

mod connections;
mod environment;
mod extract;
mod guard;
mod in_process;
mod json_body;
mod listener;
mod login_limiter;
mod open_files;
mod peer;
mod problem;
mod restore;
mod routes;
mod s3;
mod self_wake;
mod settings;
mod stalled_reader;
mod start;
mod storage_settings;
mod tls;
mod unread_body;
mod upgraded_mcp;

pub use environment::{SettingsError, variable};
pub use restore::{examine_backup, restore};
pub use settings::{DEFAULT_LISTEN, Flags, Settings, data_dir};
pub use start::{Running, StartError, start};

/// Sends Lanyard's own warnings and errors to standard error. Libraries stay silent: they log requests.
pub fn init_logging() {
    use tracing_subscriber::prelude::*;

    let own = tracing_subscriber::filter::Targets::new().with_target("lanyard", tracing::Level::INFO);
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_target(false)
        .log_internal_errors(false);
    // Fails only if logging is set up already.
    let _ = tracing_subscriber::registry().with(lines).with(own).try_init();
}
