//! AgentWrit's audit events. Most of their facts are only in the prose of `detail`.

use lanyard_api::{AuditEvent, AuditRecord, EventType, Facts, Level, Outcome, Time};
use lanyard_policy::{MAX_SCOPES, Reason, Scope, ScopeSet};
use serde::Deserialize;
use serde::de::IntoDeserializer;
use serde::de::value::Error;

/// Stands for a scope that AgentWrit took and Lanyard would not, so that its holder is still drawn.
pub(super) const UNREADABLE: &str = "unknown:scope:unreadable";
/// What AgentWrit writes for all that follows a detail's first `=`, if a word such as "secret" comes before it.
const REDACTED: &str = "***REDACTED***";
const MAX_DETAIL_CHARACTERS: usize = 20_000;

#[derive(Deserialize)]
pub(super) struct WirePage {
    pub events: Option<Vec<WireEvent>>,
    pub total: u64,
}

#[derive(Deserialize)]
pub(super) struct WireEvent {
    id: String,
    timestamp: Time,
    event_type: String,
    #[serde(default)]
    outcome: String,
    #[serde(default)]
    detail: String,
    agent_id: Option<String>,
    task_id: Option<String>,
    orch_id: Option<String>,
    resource: Option<String>,
    deleg_depth: Option<usize>,
    deleg_chain_hash: Option<String>,
    pub hash: String,
    prev_hash: String,
}

impl From<WireEvent> for AuditEvent {
    fn from(wire: WireEvent) -> Self {
        use EventType::*;
        let event_type = named(&wire.event_type).unwrap_or(Other);
        let prefix = if event_type == Other { format!("{}: ", wire.event_type) } else { String::new() };
        let detail: String = prefix.chars().chain(wire.detail.chars()).take(MAX_DETAIL_CHARACTERS).collect();

        let (scope, reason) = match event_type {
            AgentRegistered | DelegationCreated => (scopes(between(&detail, "[", "]")), None),
            ScopeCeilingExceeded => {
                (scopes(between(&detail, "requested=[", "] ceiling=")), Some(Reason::AboveCeiling))
            }
            RegistrationPolicyViolation => {
                (scopes(between(&detail, "requested [", "] exceeds")), Some(Reason::WiderThanLaunchToken))
            }
            DelegationAttenuationViolation => {
                (scopes(between(&detail, "requested=[", "] | allowed=")), Some(Reason::WiderThanDelegator))
            }
            ScopeViolation => (scopes(word_after(&detail, "required=")), Some(Reason::InsufficientScope)),
            _ => (None, None),
        };
        let (level, target) = match event_type {
            TokenRevoked => (
                word_after(&detail, "level=").and_then(named::<Level>),
                detail.split_once(" target=").map(|(_, target)| target.into()),
            ),
            _ => (None, None),
        };
        // Names and scopes come earlier in the text, and whoever chose them may have put anything in them.
        let after_scopes = detail.rsplit_once(']').map_or(detail.as_str(), |(_, end)| end);
        let caller = wire.agent_id.as_deref().and_then(|id| id.strip_prefix("app:"));
        let app_id = match event_type {
            AppUpdated | AppDeregistered => word_after(&detail, "app_id="),
            _ => caller.or_else(|| word_after(after_scopes, "app_id=")),
        };
        let facts = Facts {
            app_id: app_id.filter(|&id| id != REDACTED).map(Into::into),
            agent_id: wire.agent_id,
            task_id: wire.task_id,
            orch_id: wire.orch_id,
            resource: wire.resource,
            deleg_depth: wire.deleg_depth,
            deleg_chain_hash: wire.deleg_chain_hash,
            scope,
            reason: reason.map(Into::into),
            level: level.map(Into::into),
            target,
            ..Facts::default()
        };
        let outcome = if wire.outcome == "denied" { Outcome::Denied } else { Outcome::Success };
        let record = AuditRecord {
            timestamp: wire.timestamp,
            event_type: event_type.into(),
            outcome: outcome.into(),
            detail,
            facts,
        };
        Self { id: wire.id, record, hash: wire.hash, prev_hash: wire.prev_hash }
    }
}

/// The word after the first `key`, as in `jti=ab12, ttl=300`.
pub(super) fn word_after<'a>(detail: &'a str, key: &str) -> Option<&'a str> {
    detail.split_once(key)?.1.split([' ', ',']).next().filter(|word| !word.is_empty())
}

pub(super) fn parse_scopes<'a>(texts: impl IntoIterator<Item = &'a str>) -> Option<ScopeSet> {
    let each = |text: &'a str| if text.parse::<Scope>().is_ok() { text } else { UNREADABLE };
    let mut texts: Vec<_> = texts.into_iter().map(each).collect();
    if texts.is_empty() || texts.len() > MAX_SCOPES {
        texts.truncate(MAX_SCOPES - 1);
        texts.push(UNREADABLE);
    }
    ScopeSet::parse(texts).ok()
}

fn scopes(list: Option<&str>) -> Option<ScopeSet> {
    parse_scopes(list?.split_whitespace())
}

/// From the first `start` to the last `end`.
fn between<'a>(detail: &'a str, start: &str, end: &str) -> Option<&'a str> {
    Some(detail.split_once(start)?.1.rsplit_once(end)?.0)
}

fn named<'a, T: Deserialize<'a>>(name: &'a str) -> Option<T> {
    T::deserialize(IntoDeserializer::<Error>::into_deserializer(name)).ok()
}
