//! Notifications on macOS and Windows, where Lanyard neither closes one nor hears of a click.

use notify_rust::Notification;

#[derive(Default)]
pub(super) struct NotificationService {}

impl NotificationService {
    /// The id means nothing here.
    pub(super) async fn show(&mut self, topic: super::Topic, body: &str) -> Result<u32, String> {
        let body = body.to_owned();
        let show = move || {
            let shown = Notification::new().appname("Lanyard").summary(topic.summary).body(&body).show();
            shown.map(|_| 0).map_err(|error| error.to_string())
        };
        tokio::task::spawn_blocking(show).await.map_err(|error| error.to_string())?
    }

    pub(super) async fn close(&self, _: u32) {}

    pub(super) async fn next_click(&mut self) -> u32 {
        std::future::pending().await
    }
}
