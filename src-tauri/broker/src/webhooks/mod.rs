//! Posts audit events to chat channels. Nothing waits for a receiver.

mod message;

use std::collections::HashMap;
use std::mem::take;
use std::sync::Arc;
use std::time::Duration;

use lanyard_api::Time;
use lanyard_net::{client_for, is_exposed, parse_url, root_cause};
use parking_lot::Mutex;
use reqwest::Url;
use reqwest::header::{HeaderMap, HeaderName, HeaderValue};
use serde_json::{Value, json};
use tokio::runtime::Handle;
use tokio::time::sleep;

use self::message::Burst;
use crate::model::{Records, Refusal, State, StateChange, WebhookRecord, fill_stored_secrets};

/// A burst is over once nothing has come for this long, or after five times as long.
const QUIET: Duration = Duration::from_secs(1);
const MAX_QUIET_WAITS: usize = 5;
const TIMEOUT: Duration = Duration::from_secs(10);

pub(crate) struct Notifier {
    runtime: Handle,
    state: Mutex<NotifierState>,
}

#[derive(Default)]
struct NotifierState {
    /// As of the last commit.
    records: Records,
    /// By webhook. An entry exists for as long as a task is sending for it.
    unsent: HashMap<String, Burst>,
    last_tries: HashMap<String, LastTry>,
}

#[derive(Clone)]
pub(crate) struct LastTry {
    /// What was tried. A webhook that is saved again starts afresh.
    webhook: Arc<WebhookRecord>,
    pub at: Time,
    pub error: Option<String>,
}

impl Notifier {
    pub(crate) fn new() -> Self {
        Self { runtime: Handle::current(), state: Mutex::default() }
    }

    /// Queues the events that a commit added, for each webhook that wants them. It runs on the writer's thread, and does no I/O.
    pub(crate) fn enqueue(self: &Arc<Self>, committed: &[StateChange], now: &State) {
        let mut state = self.state.lock();
        state.records = now.records.clone();
        state.last_tries.retain(|name, _| now.records.webhooks.contains_key(name));
        for event in committed.iter().filter_map(StateChange::event) {
            for (name, _) in
                now.records.webhooks.iter().filter(|(_, webhook)| webhook.events.contains(&event.event_type))
            {
                let burst = state.unsent.entry(name.clone()).or_insert_with(|| {
                    self.runtime.spawn(self.clone().send_all(name.clone()));
                    Burst::default()
                });
                burst.add(event, now);
            }
        }
    }

    pub(crate) fn last_try(&self, name: &str, webhook: &Arc<WebhookRecord>) -> Option<LastTry> {
        self.state.lock().last_tries.get(name).filter(|last| Arc::ptr_eq(&last.webhook, webhook)).cloned()
    }

    pub(crate) async fn send_test(&self, name: &str, records: &Records) {
        self.send(name, records, json!({ "text": "Lanyard: this is a test message.", "events": [] })).await;
    }

    /// Sends one message for each burst, until none is left. What comes meanwhile joins the next.
    async fn send_all(self: Arc<Self>, name: String) {
        let count = || self.state.lock().unsent.get(&name).map_or(0, Burst::count);
        loop {
            for _ in 0..MAX_QUIET_WAITS {
                let before = count();
                sleep(QUIET).await;
                if count() == before {
                    break;
                }
            }
            let (burst, records) = {
                let mut state = self.state.lock();
                let burst = state.unsent.get_mut(&name).map(take).unwrap_or_default();
                if burst.count() == 0 {
                    state.unsent.remove(&name);
                    return;
                }
                (burst, state.records.clone())
            };
            self.send(&name, &records, burst.into_json()).await;
        }
    }

    async fn send(&self, name: &str, records: &Records, message: Value) {
        let Some(webhook) = records.webhooks.get(name).cloned() else { return };
        let error = post(&webhook, records, &message).await.err();
        self.state.lock().last_tries.insert(name.into(), LastTry { webhook, at: Time::now(), error });
    }
}

/// The URL and headers with their secrets filled in. No error repeats any of them.
pub(crate) fn endpoint(webhook: &WebhookRecord, records: &Records) -> Result<(Url, HeaderMap), Refusal> {
    let fill = |template: &str| fill_stored_secrets(template, &records.secrets);
    let url = parse_url(fill(webhook.url.expose())?.trim()).filter(|url| !is_exposed(url));
    let url =
        url.ok_or_else(|| Refusal::invalid("url must be a whole https URL, or an http one on loopback"))?;
    let mut headers = HeaderMap::new();
    for (name, value) in &webhook.headers {
        match (HeaderName::try_from(name), HeaderValue::try_from(fill(value.expose())?.into_bytes())) {
            (Ok(name), Ok(value))
                if name != "content-length" && !lanyard_net::HOP_BY_HOP.contains(&name.as_str()) =>
            {
                headers.insert(name, value)
            }
            _ => {
                return Err(Refusal::invalid(
                    "headers: a name or a value is not one that a request can be given",
                ));
            }
        };
    }
    Ok((url, headers))
}

/// It is tried once: a receiver that was slow to answer may have shown the message.
async fn post(webhook: &WebhookRecord, records: &Records, message: &Value) -> Result<(), String> {
    let (url, headers) = endpoint(webhook, records).map_err(|refusal| refusal.detail)?;
    let unreachable = |error: reqwest::Error| {
        format!("the receiver cannot be reached: {}", root_cause(&error.without_url()))
    };
    let client = client_for(&url).timeout(TIMEOUT).build().map_err(unreachable)?;
    match client.post(url).json(message).headers(headers).send().await.map_err(unreachable)?.status() {
        status if status.is_success() => Ok(()),
        status if status.is_redirection() => {
            Err(format!("the receiver answered {status}, and a redirect is not followed"))
        }
        status => Err(format!("the receiver answered {status}")),
    }
}
