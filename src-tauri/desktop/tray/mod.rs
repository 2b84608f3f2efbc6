//! The tray: this computer's switch and waiting requests, whichever broker the window is on.

#[cfg_attr(target_os = "linux", path = "status_notifier.rs")]
#[cfg_attr(not(target_os = "linux"), path = "absent.rs")]
mod icon;
mod watch;

use std::time::Duration;

use lanyard_api::{Remediation, RemediationUpdate, WaitingRequest};
use tauri::{AppHandle, Manager, async_runtime};
use tokio::sync::OnceCell;

use self::icon::Icon;
use crate::brokers::Brokers;
use crate::failure::Failure;
use crate::window;

/// A desktop that takes longer to answer is taken to have no tray.
const PATIENCE: Duration = Duration::from_secs(3);
const LOOK_EVERY: Duration = Duration::from_secs(2);
/// At login, and when a panel restarts, the tray is a few seconds late.
const LOOKS_BEFORE_SHOWING: u32 = 3;

#[derive(Default)]
pub struct Tray(OnceCell<Icon>);

/// What the tray shows while the broker runs.
#[derive(Clone)]
struct Glance {
    switch: Remediation,
    waiting: Vec<WaitingRequest>,
}

#[derive(Clone, Copy)]
enum Action {
    Open,
    ShowRequests,
    TurnOff,
    Quit,
}

impl Tray {
    pub fn start(app: &AppHandle) {
        let app = app.clone();
        async_runtime::spawn(async move {
            let tray = app.state::<Tray>();
            let add_icon = async {
                if let Some(icon) = Icon::add(app.clone()).await {
                    tray.0.set(icon).ok();
                }
            };
            // A bus that hangs must not keep a hidden window hidden.
            let watch = async {
                tokio::time::timeout(PATIENCE * 3, add_icon).await.ok();
                watch::run(&app.state::<Brokers>().inner().embedded, &tray).await;
            };
            tokio::join!(watch, tray.keep_window_within_reach(&app));
        });
    }

    /// Whether a person can see the icon now, and so get a closed window back.
    pub async fn is_visible(&self) -> bool {
        let Some(icon) = self.0.get() else { return false };
        tokio::time::timeout(PATIENCE, icon.is_visible()).await.unwrap_or(false)
    }

    async fn show(&self, glance: Option<Glance>) {
        if let Some(icon) = self.0.get() {
            tokio::time::timeout(PATIENCE, icon.show(glance)).await.ok();
        }
    }

    /// A broker never runs on with neither a window nor an icon.
    async fn keep_window_within_reach(&self, app: &AppHandle) {
        let mut misses = 0;
        loop {
            tokio::time::sleep(LOOK_EVERY).await;
            misses = if window::is_hidden() && !self.is_visible().await { misses + 1 } else { 0 };
            if misses >= LOOKS_BEFORE_SHOWING {
                window::raise(app);
            }
        }
    }
}

impl Action {
    fn take(self, app: &AppHandle) {
        match self {
            Self::Open => window::raise(app),
            Self::ShowRequests => window::raise_with(app, "show-requests"),
            Self::Quit => app.exit(0),
            Self::TurnOff => {
                let app = app.clone();
                async_runtime::spawn(async move {
                    if let Err(failure) = turn_off(&app).await {
                        tracing::warn!("remediation was not turned off: {failure:?}");
                        window::raise(&app);
                    }
                });
            }
        }
    }
}

async fn turn_off(app: &AppHandle) -> Result<Remediation, Failure> {
    let admin = app.state::<Brokers>().embedded.link().await?.admin;
    Ok(admin.set_remediation(RemediationUpdate { enabled: false, for_seconds: None }).await?)
}
