//! Desktop notifications of waiting requests, and of keys that need attention. Each stays until its cause is gone, and
//! a click opens its screen.

mod keys;
#[cfg_attr(target_os = "linux", path = "freedesktop.rs")]
#[cfg_attr(not(target_os = "linux"), path = "native.rs")]
mod service;

use std::collections::HashSet;
use std::time::Duration;

use lanyard_api::{StoredSecret, WaitingRequest};
use tauri::{AppHandle, async_runtime};
use tokio::sync::watch;
use tokio::time::timeout;

pub(crate) use self::keys::changes_key_state;
use self::service::NotificationService;
use crate::window;

const REQUESTS: Topic =
    Topic { summary: "An agent asks to make a change", action: "Open Requests", screen: "requests" };
const KEYS: Topic = Topic { summary: "A key needs attention", action: "Open Keys", screen: "keys" };
const NAME_CHARACTERS: usize = 48;
const TIMEOUT: Duration = Duration::from_secs(10);

/// Announces each request, and each key's trouble, once. It has tasks of its own, since the desktop can be slow to
/// answer. Dropping it closes its notifications.
pub(crate) struct Notifier {
    requests: watch::Sender<Vec<Announcement>>,
    keys: watch::Sender<Vec<Announcement>>,
}

/// What the notifications of one sort have in common.
#[derive(Clone, Copy)]
struct Topic {
    summary: &'static str,
    /// The label of a click, which only Linux reports.
    #[cfg_attr(not(target_os = "linux"), expect(dead_code))]
    action: &'static str,
    screen: &'static str,
}

#[derive(Clone)]
struct Announcement {
    id: String,
    body: String,
}

/// Announcements that arrived together share one.
struct Notification {
    /// `None` if the desktop did not take it.
    id: Option<u32>,
    announced: HashSet<String>,
}

impl Notifier {
    /// A click raises the window, and sends the page the DOM event `EVENT-requests` or `EVENT-keys`.
    pub(crate) fn new(app: &AppHandle, event: &str) -> Self {
        let start = |topic: Topic| {
            let (sender, current) = watch::channel(Vec::new());
            let service = NotificationService::new(&app.config().identifier);
            let (app, event) = (app.clone(), format!("{event}-{}", topic.screen));
            async_runtime::spawn(run(topic, service, current, move || window::raise_with(&app, &event)));
            sender
        };
        Self { requests: start(REQUESTS), keys: start(KEYS) }
    }

    /// `waiting` is every request that waits now.
    pub(crate) fn notify_requests(&self, waiting: &[WaitingRequest]) {
        let announcement = |WaitingRequest { id, agent_name, tool, gate, .. }: &WaitingRequest| {
            let (agent, tool) = (sanitize_label(agent_name), sanitize_label(tool));
            let body = format!("{agent} asks to call {tool} at {gate}. Answer in Lanyard.");
            Announcement { id: id.clone(), body }
        };
        self.requests.send_replace(waiting.iter().map(announcement).collect());
    }

    /// `stored` is every key.
    pub(crate) fn notify_keys(&self, stored: &[StoredSecret]) {
        self.keys.send_replace(stored.iter().filter_map(keys::announcement).collect());
    }
}

async fn run(
    topic: Topic,
    mut service: NotificationService,
    mut current: watch::Receiver<Vec<Announcement>>,
    on_click: impl Fn(),
) {
    let mut shown = Vec::<Notification>::new();
    loop {
        tokio::select! {
            changed = current.changed() => {
                let now = if changed.is_ok() { current.borrow_and_update().clone() } else { Vec::new() };
                update(topic, &mut service, &mut shown, &now).await;
                if changed.is_err() {
                    return;
                }
            }
            id = service.next_click() => {
                if shown.iter().any(|notification| notification.id == Some(id)) {
                    on_click();
                }
            }
        }
    }
}

async fn update(
    topic: Topic,
    service: &mut NotificationService,
    shown: &mut Vec<Notification>,
    current: &[Announcement],
) {
    let has_ended = |notification: &mut Notification| {
        !current.iter().any(|announcement| notification.announced.contains(&announcement.id))
    };
    let ended: Vec<_> = shown.extract_if(.., has_ended).filter_map(|notification| notification.id).collect();
    for id in ended {
        timeout(TIMEOUT, service.close(id)).await.ok();
    }
    // What has ended is forgotten, even if its notification is still shown, so that it is announced if it comes back.
    for notification in shown.iter_mut() {
        notification.announced.retain(|id| current.iter().any(|announcement| announcement.id == *id));
    }

    let is_new = |announcement: &&Announcement| {
        !shown.iter().any(|notification| notification.announced.contains(&announcement.id))
    };
    let new: Vec<_> = current.iter().filter(is_new).collect();
    let body = match new.as_slice() {
        [] => return,
        [only] => only.body.clone(),
        [first, rest @ ..] => format!("{} And {} more.", first.body, rest.len()),
    };
    let id = timeout(TIMEOUT, service.show(topic, &body)).await.unwrap_or_else(|late| Err(late.to_string()));
    shown.push(Notification {
        id: id.inspect_err(|cause| tracing::debug!("the desktop took no notification: {cause}")).ok(),
        announced: new.iter().map(|announcement| announcement.id.clone()).collect(),
    });
}

/// Replaces all that could be markup. Escaping would not do: some desktops parse markup, and others show the escapes.
pub(crate) fn sanitize_label(name: &str) -> String {
    let sanitize = |c: char| if c.is_alphanumeric() || " -_./".contains(c) { c } else { '\u{fffd}' };
    let ellipsis = name.chars().nth(NAME_CHARACTERS).map(|_| '…');
    name.chars().take(NAME_CHARACTERS).map(sanitize).chain(ellipsis).collect()
}
