//! The settings of the desktop: the tray, and starting at login.

use serde::Serialize;
use tauri::State;
use ts_rs::TS;

use super::{BrokersState, CommandResult};
use crate::autostart::LoginEntry;
use crate::command_error::CommandError;
use crate::tray::Tray;

#[derive(Serialize, TS)]
pub(crate) struct DesktopIntegration {
    tray_is_visible: bool,
    /// Null where Lanyard cannot arrange it.
    starts_at_login: Option<bool>,
}

#[tauri::command]
pub(crate) async fn desktop_integration(
    brokers: BrokersState<'_>,
    tray: State<'_, Tray>,
) -> CommandResult<DesktopIntegration> {
    let starts_at_login = match LoginEntry::new(&brokers.embedded.flags) {
        Some(entry) => Some(entry.is_on().await),
        None => None,
    };
    Ok(DesktopIntegration { tray_is_visible: tray.is_visible().await, starts_at_login })
}

#[tauri::command]
pub(crate) async fn start_at_login(brokers: BrokersState<'_>, on: bool) -> CommandResult<()> {
    let entry = LoginEntry::new(&brokers.embedded.flags);
    entry.ok_or_else(|| CommandError::new("Lanyard cannot arrange that on this system"))?.turn(on).await
}
