//! Confines a command with bubblewrap, so that one Unix socket is its only way out.
//!
//! `layout` looks at this computer and states rules about its paths, and `plan` turns the rules into mounts with no
//! I/O. `launch` starts bubblewrap, whose first process is this program again: see `inside`.
#![cfg(target_os = "linux")]

mod bubblewrap;
mod environment;
mod error;
mod inside;
mod launch;
mod layout;
mod messages;
mod placeholder;
mod plan;
mod presets;
mod resolve;

pub use self::error::Error;
pub use self::inside::run_if_first_process;
pub use self::launch::{Control, Exit, Launch, ProxySocket, Running, Sandbox, check};
pub use self::layout::Request;
pub use self::presets::Preset;

/// Holds the sandbox's own files, inside.
const OWN_FOLDER: &str = "/run/lanyard";
/// This program, inside. Its folder is on `PATH`.
const OWN_PROGRAM: &str = "/run/lanyard/bin/lanyard";
/// What covers a hidden path that appears while the command runs.
const EMPTY_FILE: &str = "/run/lanyard/empty-file";
const EMPTY_FOLDER: &str = "/run/lanyard/empty-folder";
/// Git's global settings, in a writable folder. They start with the user's name and address.
const GIT_FOLDER: &str = "/run/lanyard/git";
const GIT_CONFIG: &str = "/run/lanyard/git/config";
