//! Waiting requests: the form in which the page gets them, and their desktop notifications.

use std::collections::HashSet;
use std::sync::mpsc::{self, SyncSender};

use lanyard_api::WaitingRequest;
use notify_rust::Notification;
use serde::Serialize;
use ts_rs::TS;

use crate::fields::CallFields;

const NAME_CHARACTERS: usize = 48;

/// A waiting request as the page gets it. `arguments` is null, since JavaScript would round a large number.
#[derive(Serialize, TS)]
pub(crate) struct RequestView {
    #[serde(flatten)]
    request: WaitingRequest,
    fields: CallFields,
}

/// Sends a desktop notification for each request once. It has a thread, since the desktop can be slow to answer.
pub(crate) struct RequestNotifier {
    notified: HashSet<String>,
    bodies: SyncSender<String>,
}

impl From<WaitingRequest> for RequestView {
    fn from(mut request: WaitingRequest) -> Self {
        let fields = CallFields::of_request(&request);
        request.arguments = Box::default();
        Self { request, fields }
    }
}

impl Default for RequestNotifier {
    fn default() -> Self {
        let (bodies, queue) = mpsc::sync_channel::<String>(1);
        std::thread::spawn(move || {
            for body in queue {
                let summary = "An agent asks to make a change";
                if let Err(error) = Notification::new().appname("Lanyard").summary(summary).body(&body).show()
                {
                    tracing::debug!("the desktop took no notification: {error}");
                }
            }
        });
        Self { notified: HashSet::new(), bodies }
    }
}

impl RequestNotifier {
    /// Requests that arrive together share one notification. If the desktop falls behind, later ones are dropped.
    pub(crate) fn notify(&mut self, waiting: &[WaitingRequest]) {
        if let Some(new) = waiting.iter().find(|request| !self.notified.contains(&request.id)) {
            let (agent, tool, gate) = (sanitize_label(&new.agent_name), sanitize_label(&new.tool), &new.gate);
            self.bodies.try_send(format!("{agent} asks to call {tool} at {gate}. Answer in Lanyard.")).ok();
        }
        self.notified = waiting.iter().map(|request| request.id.clone()).collect();
    }
}

/// Replaces all that could be markup. Escaping would not do: some desktops parse markup, and others show the escapes.
pub(crate) fn sanitize_label(name: &str) -> String {
    let sanitize = |c: char| if c.is_alphanumeric() || " -_./".contains(c) { c } else { '\u{fffd}' };
    let ellipsis = name.chars().nth(NAME_CHARACTERS).map(|_| '…');
    name.chars().take(NAME_CHARACTERS).map(sanitize).chain(ellipsis).collect()
}
