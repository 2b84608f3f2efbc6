//! The tray: this computer's switch and waiting requests, whichever broker the window is on.

#[cfg_attr(target_os = "linux", path = "status_notifier.rs")]
#[cfg_attr(not(target_os = "linux"), path = "native.rs")]
mod icon;
mod menu;
mod watch;

use std::time::Duration;

use lanyard_api::RemediationUpdate;
use lanyard_client::{Admin, Error};
use tauri::{AppHandle, Manager, async_runtime};
use tokio::sync::OnceCell;

use self::icon::Icon;
use self::menu::{TrayAction, TrayState};
use crate::brokers::Brokers;
use crate::command_error::CommandError;
use crate::notifications::Notifier;
use crate::window;

/// The DOM event on which the page shows the requests of this computer.
const SHOW_REQUESTS: &str = "show-requests";
/// A desktop that takes longer to answer is taken to have no tray.
const TIMEOUT: Duration = Duration::from_secs(3);
const POLL_INTERVAL: Duration = Duration::from_secs(2);
/// At login, and when a panel restarts, the tray is a few seconds late.
const POLLS_BEFORE_SHOWING: u32 = 3;

#[derive(Default)]
pub(crate) struct Tray(OnceCell<Icon>);

impl Tray {
    pub(crate) fn start(app: &AppHandle) {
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
                tokio::time::timeout(TIMEOUT * 3, add_icon).await.ok();
                let notifier = Notifier::new(&app, "show");
                watch::run(&app.state::<Brokers>().inner().embedded, &tray, notifier).await;
            };
            tokio::join!(watch, tray.raise_window_if_icon_is_gone(&app));
        });
    }

    /// Whether a person can see the icon now, and so get a closed window back.
    pub(crate) async fn is_visible(&self) -> bool {
        let Some(icon) = self.0.get() else { return false };
        tokio::time::timeout(TIMEOUT, icon.is_visible()).await.unwrap_or(false)
    }

    async fn show(&self, state: TrayState) {
        if let Some(icon) = self.0.get() {
            tokio::time::timeout(TIMEOUT, icon.show(state)).await.ok();
        }
    }

    /// Keeps a broker from running with neither a window nor an icon.
    async fn raise_window_if_icon_is_gone(&self, app: &AppHandle) {
        let mut misses = 0;
        loop {
            tokio::time::sleep(POLL_INTERVAL).await;
            misses = if window::is_hidden() && !self.is_visible().await { misses + 1 } else { 0 };
            if misses >= POLLS_BEFORE_SHOWING {
                window::raise(app);
            }
        }
    }
}

impl TrayAction {
    fn take(self, app: &AppHandle) {
        match self {
            Self::Open => window::raise(app),
            Self::ShowRequests => window::raise_with(app, SHOW_REQUESTS),
            Self::Quit => app.exit(0),
            Self::TurnOff => run(app, "remediation was not turned off", async |admin| {
                admin.set_remediation(RemediationUpdate::everywhere(false)).await.map(drop)
            }),
            Self::Pause(id) => run(app, "the app was not paused", async move |admin| {
                admin.set_paused(&id, true).await.map(drop)
            }),
        }
    }
}

/// If `request` fails, the window is raised, where a person can see that nothing changed.
fn run<F>(app: &AppHandle, failure: &'static str, request: impl FnOnce(Admin) -> F + Send + 'static)
where
    F: Future<Output = Result<(), Error>> + Send,
{
    let app = app.clone();
    async_runtime::spawn(async move {
        let outcome = async {
            let admin = app.state::<Brokers>().embedded.session().await?.admin;
            Ok::<_, CommandError>(request(admin).await?)
        };
        if let Err(error) = outcome.await {
            tracing::warn!("{failure}: {error:?}");
            window::raise(&app);
        }
    });
}
