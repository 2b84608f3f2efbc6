//! The desktop's notification service, over one D-Bus connection that stays open.
//!
//! GNOME takes a notification away when its sender leaves the bus, and a click is reported only to a sender that is
//! still there.

use std::collections::HashMap;

use futures_util::StreamExt;
use zbus::proxy::SignalStream;
use zbus::zvariant::Value;
use zbus::{Connection, Proxy};

const NAME: &str = "org.freedesktop.Notifications";
const PATH: &str = "/org/freedesktop/Notifications";
const REPLACES_NONE: u32 = 0;
const NEVER_EXPIRES: i32 = 0;

/// It connects for the first notification, and again after the bus has gone.
pub(super) struct NotificationService(Option<(Proxy<'static>, SignalStream<'static>)>);

impl NotificationService {
    pub(super) fn new(_identifier: &str) -> Self {
        Self(None)
    }

    /// Returns the notification's id.
    pub(super) async fn show(&mut self, topic: super::Topic, body: &str) -> Result<u32, String> {
        // `default` is the action of a click on the notification itself.
        let actions = vec!["default", topic.action];
        let hints = HashMap::<&str, Value<'_>>::new();
        let arguments = ("Lanyard", REPLACES_NONE, "", topic.summary, body, actions, hints, NEVER_EXPIRES);
        let (proxy, _) = match &mut self.0 {
            Some(connected) => connected,
            none => none.insert(connect().await.map_err(|error| error.to_string())?),
        };
        proxy.call("Notify", &arguments).await.map_err(|error| error.to_string())
    }

    pub(super) async fn close(&self, id: u32) {
        if let Some((proxy, _)) = &self.0 {
            // It fails if the person has dismissed it already.
            proxy.call_method("CloseNotification", &id).await.ok();
        }
    }

    /// The id of the next notification that is clicked, which may be another program's. It is safe to cancel.
    pub(super) async fn next_click(&mut self) -> u32 {
        while let Some((_, clicks)) = &mut self.0 {
            match clicks.next().await.map(|signal| signal.body().deserialize::<(u32, String)>()) {
                Some(Ok((id, _))) => return id,
                Some(Err(_)) => {}
                None => self.0 = None,
            }
        }
        std::future::pending().await
    }
}

async fn connect() -> zbus::Result<(Proxy<'static>, SignalStream<'static>)> {
    let proxy = Proxy::new_owned(Connection::session().await?, NAME, PATH, NAME).await?;
    let clicks = proxy.receive_signal("ActionInvoked").await?;
    Ok((proxy, clicks))
}
