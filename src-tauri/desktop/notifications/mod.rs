//! Desktop notifications of waiting requests. Each stays until its requests end, and a click opens Requests.

#[cfg_attr(target_os = "linux", path = "freedesktop.rs")]
#[cfg_attr(not(target_os = "linux"), path = "native.rs")]
mod service;

use std::collections::HashSet;
use std::time::Duration;

use lanyard_api::WaitingRequest;
use tauri::{AppHandle, async_runtime};
use tokio::sync::watch;
use tokio::time::timeout;

use self::service::NotificationService;
use crate::window;

const SUMMARY: &str = "An agent asks to make a change";
const NAME_CHARACTERS: usize = 48;
const TIMEOUT: Duration = Duration::from_secs(10);

/// Announces each request once. It has a task of its own, since the desktop can be slow to answer. Dropping it
/// closes its notifications.
pub(crate) struct RequestNotifier(watch::Sender<Vec<Announcement>>);

#[derive(Clone)]
struct Announcement {
    request: String,
    body: String,
}

/// Requests that arrived together share one.
struct Notification {
    /// `None` if the desktop did not take it.
    id: Option<u32>,
    requests: HashSet<String>,
}

impl RequestNotifier {
    /// A click raises the window, and sends the page the DOM event `event`.
    pub(crate) fn new(app: AppHandle, event: &'static str) -> Self {
        let (sender, waiting) = watch::channel(Vec::new());
        async_runtime::spawn(run(waiting, move || window::raise_with(&app, event)));
        Self(sender)
    }

    /// `waiting` is every request that waits now.
    pub(crate) fn notify(&self, waiting: &[WaitingRequest]) {
        let announcement = |WaitingRequest { id, agent_name, tool, gate, .. }: &WaitingRequest| {
            let (agent, tool) = (sanitize_label(agent_name), sanitize_label(tool));
            let body = format!("{agent} asks to call {tool} at {gate}. Answer in Lanyard.");
            Announcement { request: id.clone(), body }
        };
        self.0.send_replace(waiting.iter().map(announcement).collect());
    }
}

async fn run(mut waiting: watch::Receiver<Vec<Announcement>>, on_click: impl Fn()) {
    let (mut service, mut shown) = (NotificationService::default(), Vec::<Notification>::new());
    loop {
        tokio::select! {
            changed = waiting.changed() => {
                let now = if changed.is_ok() { waiting.borrow_and_update().clone() } else { Vec::new() };
                update(&mut service, &mut shown, &now).await;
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

async fn update(service: &mut NotificationService, shown: &mut Vec<Notification>, waiting: &[Announcement]) {
    let has_ended = |notification: &mut Notification| {
        !waiting.iter().any(|announcement| notification.requests.contains(&announcement.request))
    };
    let ended: Vec<_> = shown.extract_if(.., has_ended).filter_map(|notification| notification.id).collect();
    for id in ended {
        timeout(TIMEOUT, service.close(id)).await.ok();
    }

    let is_new = |announcement: &&Announcement| {
        !shown.iter().any(|notification| notification.requests.contains(&announcement.request))
    };
    let new: Vec<_> = waiting.iter().filter(is_new).collect();
    let Some(first) = new.first() else { return };
    let id = timeout(TIMEOUT, service.show(&first.body)).await.unwrap_or_else(|late| Err(late.to_string()));
    shown.push(Notification {
        id: id.inspect_err(|cause| tracing::debug!("the desktop took no notification: {cause}")).ok(),
        requests: new.iter().map(|announcement| announcement.request.clone()).collect(),
    });
}

/// Replaces all that could be markup. Escaping would not do: some desktops parse markup, and others show the escapes.
pub(crate) fn sanitize_label(name: &str) -> String {
    let sanitize = |c: char| if c.is_alphanumeric() || " -_./".contains(c) { c } else { '\u{fffd}' };
    let ellipsis = name.chars().nth(NAME_CHARACTERS).map(|_| '…');
    name.chars().take(NAME_CHARACTERS).map(sanitize).chain(ellipsis).collect()
}
