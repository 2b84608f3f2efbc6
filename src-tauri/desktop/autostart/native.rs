//! On macOS the entry is a launch agent, and on Windows a value under the user's `Run` key.
//!
//! This is the library behind Tauri's autostart plugin. The plugin itself cannot quote the program's path, and when
//! elevated it starts the program for every user of the computer.

use auto_launch::{AutoLaunch, AutoLaunchBuilder, MacOSLaunchMode, WindowsEnableMode};
use lanyard_server::Flags;
use tokio::task::spawn_blocking;

use super::escaping;
use crate::command_error::CommandError;

/// The product's name, under which the Windows uninstaller removes the entry.
const NAME: &str = "Lanyard";

/// An error says why this command cannot be an entry.
pub(crate) struct LoginEntry(Result<escaping::EscapedCommand, &'static str>);

impl LoginEntry {
    pub(crate) fn new(flags: &Flags) -> Option<Self> {
        let (program, arguments) = super::command(flags)?;
        let escape = if cfg!(windows) { escaping::for_run_key } else { escaping::for_launch_agent };
        Some(Self(escape(&program, &arguments)))
    }

    /// Whether there is an entry, for this data folder or another.
    pub(crate) async fn is_on(&self) -> bool {
        matches!(spawn_blocking(|| entry("", &[])?.is_enabled()).await, Ok(Ok(true)))
    }

    pub(crate) async fn turn(&self, on: bool) -> Result<(), CommandError> {
        let outcome = if on {
            let (program, arguments) = self.0.clone().map_err(CommandError::new)?;
            spawn_blocking(move || entry(&program, &arguments)?.enable()).await
        } else {
            spawn_blocking(|| entry("", &[])?.disable()).await
        };
        let outcome = outcome.unwrap_or_else(|error| Err(std::io::Error::from(error).into()));
        outcome.map_err(|error| CommandError::new(format!("the login entry cannot be changed: {error}")))
    }
}

/// An entry is found by its name, so the command matters only for writing one.
fn entry(program: &str, arguments: &[String]) -> auto_launch::Result<AutoLaunch> {
    AutoLaunchBuilder::new()
        .set_app_name(NAME)
        .set_app_path(program)
        .set_args(arguments)
        .set_macos_launch_mode(MacOSLaunchMode::LaunchAgent)
        .set_windows_enable_mode(WindowsEnableMode::CurrentUser)
        .build()
}
