//! Words a burst of audit events as one chat message.

use lanyard_api::{AuditRecord, EventType};
use serde_json::{Value, json};

use crate::model::State;

const EVENTS_LISTED: usize = 10;
const MAX_NAME_CHARACTERS: usize = 60;

/// The first few events of a burst, and how many it had.
#[derive(Default)]
pub(super) struct Burst {
    lines: Vec<String>,
    events: Vec<Value>,
    count: usize,
}

impl Burst {
    pub(super) fn add(&mut self, event: &AuditRecord, state: &State) {
        self.count += 1;
        if self.lines.len() < EVENTS_LISTED {
            self.lines.push(line(event, state));
            let (request_id, call_id) = (&event.facts.request_id, &event.facts.call_id);
            self.events.push(json!({ "event_type": event.event_type, "timestamp": event.timestamp, "outcome": event.outcome, "request_id": request_id, "call_id": call_id }));
        }
    }

    pub(super) fn count(&self) -> usize {
        self.count
    }

    pub(super) fn into_json(self) -> Value {
        let more =
            (self.count > self.lines.len()).then(|| format!("and {} more", self.count - self.lines.len()));
        let lines: Vec<_> = self.lines.into_iter().chain(more).collect();
        json!({ "text": format!("Lanyard: {}", lines.join("\n")), "count": self.count, "events": self.events })
    }
}

/// An event's `detail` is not used, since it repeats whatever a caller chose.
fn line(AuditRecord { event_type, facts, .. }: &AuditRecord, State { tree, records, .. }: &State) -> String {
    let what = match event_type.known() {
        Some(EventType::ApprovalRequested) => "a call waits for your answer".into(),
        Some(EventType::ApprovalKept) => "a request is kept for your answer".into(),
        Some(EventType::RemediationEnabled) => "remediation was turned on".into(),
        Some(EventType::RemediationDisabled) => "remediation went off".into(),
        Some(EventType::GateFailed) => "a gate is failing".into(),
        Some(EventType::SecretRejected) => "a key was rejected".into(),
        Some(EventType::SecretRecovered) => "a rejected key works again".into(),
        Some(EventType::SecretExpiring) => "a key expires within 14 days".into(),
        Some(EventType::SecretExpired) => "a key has expired".into(),
        Some(EventType::SecretCommandFailed) => "a key's command failed".into(),
        _ => event_type.name().replace('_', " "),
    };
    let call = facts.scope.iter().flat_map(|scopes| scopes.iter()).find_map(|scope| {
        let [_, resource, tool] = scope.parts();
        Some((resource.strip_prefix("gate/")?, tool))
    });
    let name = facts.node_id.as_deref().and_then(|id| tree.get(id)).map(|node| node.name.as_str());
    let parts = [
        ("", name),
        ("tool ", call.map(|(_, tool)| tool)),
        ("gate ", call.map(|(gate, _)| gate)),
        ("", facts.target.as_deref()),
    ];
    let named = parts
        .into_iter()
        .filter_map(|(label, text)| Some(format!("{label}{}", as_plain_code(&records.mask_secrets(text?)))));
    match named.collect::<Vec<_>>().join(", ") {
        named if named.is_empty() => what,
        named => format!("{what}: {named}"),
    }
}

/// `text` as inline code, with none of the characters that a mention, a link or markup needs.
fn as_plain_code(text: &str) -> String {
    let plain = |character: char| {
        if character.is_ascii_alphanumeric() || matches!(character, '-' | '_') { character } else { ' ' }
    };
    let text: String = text.chars().take(MAX_NAME_CHARACTERS).map(plain).collect();
    format!("`{}`", if text.trim().is_empty() { "unnamed" } else { text.trim() })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_name_can_leave_its_code_span_or_make_a_mention_or_a_link() {
        let pieces = [
            "<!channel>",
            "@here",
            "https://a.example",
            "www.a.example",
            "[a](b)",
            "`",
            "\n",
            "~town",
            "#1",
            "&lt;",
            "a",
            " ",
            "＠",
            "\u{202e}",
        ];
        for seed in 0..500 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let name: String = (0..rng.usize(..12)).filter_map(|_| rng.choice(pieces)).collect();
            let shown = as_plain_code(&name);
            let inside = shown.strip_prefix('`').and_then(|rest| rest.strip_suffix('`')).unwrap();
            assert!(
                !inside.is_empty()
                    && inside.is_ascii()
                    && !inside.contains(['<', '@', '.', ':', '/', '[', '`', '\n', '~', '#', '&']),
                "{shown}"
            );
        }
    }
}
