//! Notifications on macOS and Windows, where Lanyard neither closes one nor hears of a click.

use notify_rust::Notification;

/// Holds the app's identifier, by which the system names the sender.
pub(super) struct NotificationService(String);

impl NotificationService {
    pub(super) fn new(identifier: &str) -> Self {
        Self(identifier.into())
    }

    /// The id means nothing here.
    pub(super) async fn show(&mut self, topic: super::Topic, body: &str) -> Result<u32, String> {
        let (identifier, body) = (self.0.clone(), body.to_owned());
        let show = move || {
            let shown = from_lanyard(&identifier).summary(topic.summary).body(&body).show();
            shown.map(|_| 0).map_err(|error| error.to_string())
        };
        tokio::task::spawn_blocking(show).await.map_err(|error| error.to_string())?
    }

    pub(super) async fn close(&self, _: u32) {}

    pub(super) async fn next_click(&mut self) -> u32 {
        std::future::pending().await
    }
}

/// Until a sender is set, the library looks for an app named `use_default`, and macOS asks the person where that is.
#[cfg(target_os = "macos")]
fn from_lanyard(identifier: &str) -> Notification {
    // It fails when it is set already, and outside an app bundle, where the sender is then Terminal.
    notify_rust::set_application(identifier).ok();
    Notification::new()
}

/// Windows drops a notification whose sender it does not know, so the sender is registered first. If that fails, the
/// library's default, PowerShell, is better than none.
#[cfg(windows)]
fn from_lanyard(identifier: &str) -> Notification {
    let mut notification = Notification::new();
    let key = windows_registry::CURRENT_USER.create(format!(r"Software\Classes\AppUserModelId\{identifier}"));
    if key.and_then(|key| key.set_string("DisplayName", "Lanyard")).is_ok() {
        notification.app_id(identifier);
    }
    notification
}
