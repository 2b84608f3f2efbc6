//! The way from a server to one client, for all but responses. Whatever takes it is redacted first.

use std::sync::Arc;

use lanyard_broker::Refusal;
use lanyard_mcp::revision::META_LOG_LEVEL;
use lanyard_mcp::{JsonObject, Message, Notification, to_json};
use tokio_util::sync::CancellationToken;

use super::client::ClientProfile;
use super::queue::Outbox;
use super::rules::ClientRules;
use super::session::Session;
use crate::body::parsing;
use crate::health::Health;
use crate::loaded::LoadedGate;
use crate::redaction::Redactor;

pub(super) const PROGRESS: &str = "notifications/progress";
/// From the least severe.
pub(super) const LOG_LEVELS: [&str; 8] =
    ["debug", "info", "notice", "warning", "error", "critical", "alert", "emergency"];

/// It leads into the reply to one request, or else into a session's backlog.
pub(super) struct Outlet {
    pub(super) client: ClientProfile,
    pub(super) session: Option<Arc<Session>>,
    pub(super) rules: ClientRules,
    /// Whether the server's requests can reach the client this way.
    pub(super) takes_questions: bool,
    /// False for a caller that reads only plain JSON, and so gets nothing that it did not ask for.
    pub(super) takes_notifications: bool,
    /// Cancelled if its request is cut off. Its questions are then withdrawn.
    pub(super) abandoned: CancellationToken,
    outbox: Outbox,
    redactor: Arc<Redactor>,
    health: Arc<Health>,
}

impl Outlet {
    pub(super) fn new(
        gate: &LoadedGate,
        client: ClientProfile,
        session: Option<Arc<Session>>,
        outbox: Outbox,
    ) -> Self {
        Self {
            client,
            session,
            rules: ClientRules::of(gate.definition()),
            takes_questions: true,
            takes_notifications: true,
            abandoned: CancellationToken::new(),
            outbox,
            redactor: gate.redactor.clone(),
            health: gate.health.clone(),
        }
    }

    /// For what a client's own server says outside any request.
    pub(super) fn for_session(gate: &LoadedGate, session: &Arc<Session>) -> Self {
        let mut outlet =
            Self::new(gate, session.profile.clone(), Some(session.clone()), session.outbox.clone());
        // A stateless client gets notifications only for a request of its own.
        outlet.takes_notifications = !session.profile.is_stateless();
        outlet
    }

    /// What a stateless server is told of the client, with each of its requests.
    pub(super) fn stateless_meta(&self) -> JsonObject {
        let mut meta = self.rules.narrow(&self.client).stateless_meta();
        if let Some(level) = self.log_level() {
            meta.set(META_LOG_LEVEL, level);
        }
        meta
    }

    /// Passes on a notification, if the client wants its kind.
    pub(super) fn notify(&self, notification: Notification) {
        let is_wanted = match notification.method.as_str() {
            PROGRESS => notification.params.get::<f64>("progress").is_some(),
            "notifications/message" => self.takes_notifications && self.wants_log(&notification.params),
            _ => self.takes_notifications,
        };
        if is_wanted {
            self.announce(notification);
        }
    }

    /// Passes on a notification that the client has asked for.
    pub(super) fn announce(&self, Notification { method, params }: Notification) {
        let redactor = self.redactor();
        if let Ok((params, _)) = redact(&redactor, params) {
            self.send_redacted(Message::Notification(Notification {
                method: redactor.text(&method),
                params,
            }));
        }
    }

    /// Returns whether there was room. What comes too late for a reply goes by the session, if that is the client's own.
    pub(super) fn send_redacted(&self, message: Message) -> bool {
        match &self.session {
            Some(session) if self.rules.has_own_sessions && self.outbox.is_closed() => {
                session.outbox.send(message)
            }
            _ => self.outbox.send(message),
        }
    }

    /// Knows the secrets as they were when this was made, and any stored since.
    pub(super) fn redactor(&self) -> Arc<Redactor> {
        self.redactor.union(&self.health.redactor())
    }

    fn log_level(&self) -> Option<String> {
        match self.client.is_stateless() {
            true => self.client.log_level.clone(),
            false => self.session.as_ref()?.log_level.lock().map(String::from),
        }
    }

    fn wants_log(&self, message: &JsonObject) -> bool {
        let rank =
            |level: Option<String>| LOG_LEVELS.iter().position(|known| Some(*known) == level.as_deref());
        match self.log_level() {
            None => !self.client.is_stateless(),
            least => rank(message.get("level")) >= rank(least),
        }
    }
}

/// Also says whether anything was blanked.
pub(super) fn redact(redactor: &Redactor, object: JsonObject) -> Result<(JsonObject, bool), Refusal> {
    if redactor.is_empty() {
        return Ok((object, false));
    }
    match redactor.json(&to_json(&object)).map_err(Refusal::internal)? {
        Some(json) => Ok((serde_json::from_str(json.get()).map_err(Refusal::internal)?, true)),
        None => Ok((object, false)),
    }
}

/// Refuses if `object`, which is for the server, holds a mask that an agent was given in place of a secret.
pub(super) fn keep_masks_out_of(redactor: &Redactor, object: &JsonObject) -> Result<(), Refusal> {
    parsing(object.size(), || object.iter().try_for_each(|(_, json)| redactor.keep_masks_out_of_json(json)))
}
