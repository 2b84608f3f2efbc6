//! Requests that wait for a person: how they are put to the page, and announced on the desktop.

use std::collections::HashSet;
use std::sync::mpsc::{self, SyncSender};

use lanyard_api::WaitingRequest;
use notify_rust::Notification;
use serde::Serialize;
use serde_json::Value;
use ts_rs::TS;

const NAME_CHARACTERS: usize = 48;

#[derive(Serialize, TS)]
pub struct RequestView {
    #[serde(flatten)]
    request: WaitingRequest,
    /// Each argument's name and text. They are written out here, since JavaScript would round a large number.
    fields: Vec<(String, String)>,
}

/// Sends a desktop notification for each request once. It has a thread, since the desktop can be slow to answer.
pub struct RequestNotifier {
    notified: HashSet<String>,
    bodies: SyncSender<String>,
}

impl From<WaitingRequest> for RequestView {
    fn from(mut request: WaitingRequest) -> Self {
        let fields = match serde_json::from_str(std::mem::take(&mut request.arguments).get())
            .unwrap_or_default()
        {
            Value::Null => Vec::new(),
            Value::Object(fields) => fields.into_iter().map(|(name, value)| (name, as_text(value))).collect(),
            whole => vec![("arguments".into(), as_text(whole))],
        };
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
    /// Requests that arrive together share one notification, and a burst that outruns the desktop loses some.
    pub fn notify(&mut self, waiting: &[WaitingRequest]) {
        if let Some(new) = waiting.iter().find(|request| !self.notified.contains(&request.id)) {
            let (agent, tool, gate) = (sanitize_label(&new.agent_name), sanitize_label(&new.tool), &new.gate);
            self.bodies.try_send(format!("{agent} asks to call {tool} at {gate}. Answer in Lanyard.")).ok();
        }
        self.notified = waiting.iter().map(|request| request.id.clone()).collect();
    }
}

fn as_text(value: Value) -> String {
    match value {
        Value::String(text) => text,
        other => format!("{other:#}"),
    }
}

/// Some desktops read markup in a notification and others show its escapes, so none is sent.
pub fn sanitize_label(name: &str) -> String {
    let sanitize = |c: char| if c.is_alphanumeric() || " -_./".contains(c) { c } else { '\u{fffd}' };
    let ellipsis = name.chars().nth(NAME_CHARACTERS).map(|_| '…');
    name.chars().take(NAME_CHARACTERS).map(sanitize).chain(ellipsis).collect()
}
