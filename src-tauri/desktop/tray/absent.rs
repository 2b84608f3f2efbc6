//! There is no tray off Linux yet, so closing the window stops the broker.

use tauri::AppHandle;

use super::TrayState;

pub enum Icon {}

impl Icon {
    pub async fn add(_: AppHandle) -> Option<Self> {
        None
    }

    pub async fn is_visible(&self) -> bool {
        match *self {}
    }

    pub async fn show(&self, _: Option<TrayState>) {
        match *self {}
    }
}
