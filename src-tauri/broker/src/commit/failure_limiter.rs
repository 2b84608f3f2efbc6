//! Keeps refused callers from filling the disk with audit events.

use std::collections::{BTreeMap, HashMap};
use std::mem::take;

use lanyard_api::{EventType, Facts, MAX_UNLISTED, Time, UnlistedRefusals};
use lanyard_policy::Reason;
use parking_lot::Mutex;

use crate::model::{AuditEntry, StateChange};

/// How many refusals are listed. A stranger is a caller with no live credential.
const STRANGERS_A_SECOND: usize = 100;
const STRANGERS_A_MINUTE: usize = 1000;
/// An agent's first few in a minute are listed whatever its app's other agents do.
/// An agent's delegates count as the agent that holds them.
const FIRST_OF_AN_AGENT: usize = 5;
/// An app can make any number of agents, so their first ones have a limit too.
const FIRSTS_OF_AN_APP: usize = 200;
/// Beyond those, an app's agents share this many a minute.
const MORE_OF_AN_APP: usize = 100;
/// A summary keeps only short scopes, so that it stays small.
const MAX_UNLISTED_SCOPE_BYTES: usize = 200;

/// Past these limits, refusals are counted and not listed. So are the events of a commit that failed.
#[derive(Default)]
pub(crate) struct FailureLimiter(Mutex<FailureCounts>);

#[derive(Default)]
struct FailureCounts {
    second: i64,
    strangers_this_second: usize,
    this_minute: MinuteCounts,
    /// By app, or by none for strangers and for credentials under no app.
    unlisted: BTreeMap<Option<String>, Unlisted>,
    unsaved: usize,
}

#[derive(Default)]
struct Unlisted {
    count: usize,
    by_node: Vec<UnlistedRefusals>,
}

#[derive(Default)]
struct MinuteCounts {
    strangers: usize,
    by_agent: HashMap<String, usize>,
    firsts_by_app: HashMap<Option<String>, usize>,
    by_app: HashMap<Option<String>, usize>,
}

impl FailureLimiter {
    /// The event to record for a refusal at `now`, unless it is only counted.
    pub(crate) fn admit(&self, entry: AuditEntry, now: Time) -> Option<AuditEntry> {
        let mut counts = self.0.lock();
        if counts.second != now.seconds() {
            if counts.second / 60 != now.seconds() / 60 {
                counts.this_minute = MinuteCounts::default();
            }
            (counts.second, counts.strangers_this_second) = (now.seconds(), 0);
        }
        let within = |count: &mut usize, limit| {
            *count += 1;
            *count <= limit
        };
        let app = entry.known_caller().and_then(|(_, app)| app).map(String::from);
        let is_listed = match entry.known_caller() {
            Some((agent, _)) => {
                let MinuteCounts { by_agent, firsts_by_app, by_app, .. } = &mut counts.this_minute;
                within(by_agent.entry(agent.into()).or_default(), FIRST_OF_AN_AGENT)
                    && within(firsts_by_app.entry(app.clone()).or_default(), FIRSTS_OF_AN_APP)
                    || within(by_app.entry(app.clone()).or_default(), MORE_OF_AN_APP)
            }
            None => {
                within(&mut counts.strangers_this_second, STRANGERS_A_SECOND)
                    && within(&mut counts.this_minute.strangers, STRANGERS_A_MINUTE)
            }
        };
        if !is_listed {
            counts.unlisted.entry(app).or_default().add(entry.into_facts());
            return None;
        }
        Some(entry.cut_short())
    }

    /// For an event that was admitted, but found the writer's queue full.
    pub(crate) fn count_unlisted(&self, entry: AuditEntry) {
        self.0.lock().unlisted.entry(None).or_default().add(entry.into_facts());
    }

    /// A summary that was lost is counted in the next, so saving is tried again until it works.
    pub(crate) fn count_unsaved(&self, changes: &[StateChange]) {
        let lost =
            changes.iter().filter_map(StateChange::event).map(|event| match event.event_type.known() {
                Some(EventType::FailuresSummarized) => event.facts.count.unwrap_or(1),
                _ => 1,
            });
        self.0.lock().unsaved += lost.sum::<usize>();
    }

    pub(crate) fn take_summaries(&self) -> impl Iterator<Item = AuditEntry> + use<> {
        let mut counts = self.0.lock();
        let (unlisted, unsaved) = (take(&mut counts.unlisted), take(&mut counts.unsaved));
        let excess = unlisted.into_iter().map(|(app, Unlisted { count, by_node })| {
            let whose = app.as_ref().map(|app| format!(" under the app {app}")).unwrap_or_default();
            let detail = format!("{count} more failures{whose}, beyond those that are listed");
            let entry = AuditEntry::new(EventType::FailuresSummarized, detail).count(count);
            entry.denied(Reason::RateLimited).with(|facts| {
                facts.app_id = app;
                facts.unlisted = Some(by_node).filter(|by_node| !by_node.is_empty());
            })
        });
        let outage = (unsaved > 0).then(|| {
            let detail = format!("nothing could be saved for a time; events that are not listed: {unsaved}");
            AuditEntry::new(EventType::FailuresSummarized, detail).count(unsaved).denied(Reason::Internal)
        });
        excess.chain(outage)
    }
}

impl Unlisted {
    fn add(&mut self, Facts { node_id, reason, exact_reason, scope, .. }: Facts) {
        self.count += 1;
        let (Some(node_id), Some(reason)) = (node_id, exact_reason.or(reason)) else { return };
        let scope = scope.filter(|scopes| {
            scopes.iter().map(|scope| scope.as_str().len()).sum::<usize>() <= MAX_UNLISTED_SCOPE_BYTES
        });
        let has_room = self.by_node.len() < MAX_UNLISTED;
        let mut known = self.by_node.iter_mut();
        match known.find(|like| like.node_id == node_id && like.reason == reason && like.scope == scope) {
            Some(like) => like.count += 1,
            None if has_room => self.by_node.push(UnlistedRefusals { node_id, reason, scope, count: 1 }),
            None => {}
        }
    }
}
