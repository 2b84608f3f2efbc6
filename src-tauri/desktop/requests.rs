//! Waiting requests: the form in which the page gets them, and their desktop notifications.

use std::collections::HashSet;
use std::sync::mpsc::{self, SyncSender};

use lanyard_api::WaitingRequest;
use lanyard_client::{RequestField, request_fields};
use notify_rust::Notification;
use serde::Serialize;
use serde::de::IgnoredAny;
use ts_rs::TS;

const NAME_CHARACTERS: usize = 48;

/// A waiting request as the page gets it. `arguments` is null, since JavaScript would round a large number.
#[derive(Serialize, TS)]
pub(crate) struct RequestView {
    #[serde(flatten)]
    request: WaitingRequest,
    /// Every value in the arguments, in the order that they were sent.
    fields: Vec<FieldView>,
}

/// One value in a request's arguments.
#[derive(Serialize, TS)]
struct FieldView {
    /// Its path, such as `edits[0].text`.
    name: String,
    /// A string without its quotes, or else JSON as the agent wrote it.
    text: String,
    /// Only its start is shown. All of it would be sent.
    cut: bool,
}

/// Sends a desktop notification for each request once. It has a thread, since the desktop can be slow to answer.
pub(crate) struct RequestNotifier {
    notified: HashSet<String>,
    bodies: SyncSender<String>,
}

impl From<WaitingRequest> for RequestView {
    fn from(mut request: WaitingRequest) -> Self {
        let view =
            |RequestField { name, json, is_cut }| FieldView { name, text: as_text(&json), cut: is_cut };
        let fields = request_fields(&request).into_iter().map(view).collect();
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

/// A string keeps its quotes if it is blank, or would read as other JSON without them, as `"100"` would.
fn as_text(json: &str) -> String {
    let is_plain =
        |text: &String| !text.trim().is_empty() && serde_json::from_str::<IgnoredAny>(text).is_err();
    serde_json::from_str(json).ok().filter(is_plain).unwrap_or_else(|| json.into())
}

/// Replaces all that could be markup. Escaping would not do: some desktops parse markup, and others show the escapes.
pub(crate) fn sanitize_label(name: &str) -> String {
    let sanitize = |c: char| if c.is_alphanumeric() || " -_./".contains(c) { c } else { '\u{fffd}' };
    let ellipsis = name.chars().nth(NAME_CHARACTERS).map(|_| '…');
    name.chars().take(NAME_CHARACTERS).map(sanitize).chain(ellipsis).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_string_loses_its_quotes_only_if_it_cannot_pass_for_another_value() {
        assert_eq!(as_text(r#""two\nlines""#), "two\nlines");
        for json in ["1.50", "1e999", "null", r#""100""#, r#""true""#, r#""""#, r#""[1]""#, r#""\"a\"""#] {
            assert_eq!(as_text(json), json);
        }
    }
}
