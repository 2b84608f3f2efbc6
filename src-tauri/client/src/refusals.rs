//! Counts each credential's refusals from the audit trail, so that a flood of one hides no other's.

use std::collections::HashMap;

use lanyard_api::{
    AuditEvent, AuditFilter, AuditRecord, EventType, MAX_UNLISTED, OpenEnum, Order, Outcome, Time,
};
use lanyard_policy::{Reason, ScopeSet};
use serde::Serialize;
use ts_rs::TS;

use crate::{Admin, Error};

const PAGE: u32 = 1000;
/// How many pages of the newest refusals are read at first.
const MAX_PAGES: u32 = 10;
const MAX_NODES: usize = 4000;
const MAX_SORTS_A_NODE: usize = 8;

/// The refusals in a trail, by the node whose holder was refused.
#[derive(Default)]
pub struct RefusalTally {
    nodes: HashMap<String, NodeRefusals>,
    /// The number of the last event that was counted.
    last: u64,
    uncounted_until: Option<Time>,
}

/// The refusals of one credential.
#[derive(Clone, Debug, Serialize, TS)]
pub struct NodeRefusals {
    /// Its node.
    pub node_id: String,
    /// The most recent sorts, newest first.
    pub sorts: Vec<LikeRefusals>,
    /// How many refusals there are of every sort.
    pub total: u64,
}

/// One credential's refusals with the same reason and scopes.
#[derive(Clone, Debug, Serialize, TS)]
pub struct LikeRefusals {
    /// Why. An AgentWrit broker may give none.
    #[ts(as = "Option<Reason>")]
    pub reason: Option<OpenEnum<Reason>>,
    /// What was asked for.
    pub scope: Option<ScopeSet>,
    /// How many.
    pub count: u64,
    /// There may have been more, among the older sorts that are only in the total.
    pub is_partial: bool,
    /// When the last one was written.
    pub last_at: Time,
    /// The sentence of the last one that has an event of its own.
    pub detail: Option<String>,
    /// That one's line in the record of calls.
    pub call_id: Option<String>,
}

impl RefusalTally {
    /// Counts the newest refusals of a broker, or of one of its apps.
    pub async fn read(admin: &Admin, app_id: Option<String>) -> Result<Self, Error> {
        let (outcome, order) = (Some("denied".into()), Some(Order::Desc));
        let denied = AuditFilter { outcome, order, limit: Some(PAGE), ..Default::default() };
        // The refusals of dead tokens are summed up under no app.
        let summaries = app_id.is_some().then(|| AuditFilter {
            event_type: Some(<&str>::from(EventType::FailuresSummarized).into()),
            ..denied.clone()
        });
        let (mut tally, mut events) = (Self::default(), Vec::new());
        for filter in summaries.into_iter().chain([AuditFilter { app_id, ..denied }]) {
            let unread_until = read_newest(admin, filter, &mut events).await?;
            tally.uncounted_until = tally.uncounted_until.max(unread_until);
        }
        // Events that came meanwhile have pushed some onto a second page.
        events.sort_by_key(number);
        for event in &events {
            tally.count(event);
        }
        Ok(tally)
    }

    /// Counts an event, unless it is no refusal or was counted before. Gives the nodes whose counts changed.
    pub fn count(&mut self, event: &AuditEvent) -> Vec<String> {
        let AuditRecord { timestamp, event_type, outcome, detail, facts, .. } = &event.record;
        if *outcome != Outcome::Denied || number(event).is_some_and(|number| number <= self.last) {
            return Vec::new();
        }
        self.last = number(event).unwrap_or(self.last);
        let like = |reason, scope: &Option<ScopeSet>, count| LikeRefusals {
            reason,
            scope: scope.clone(),
            count,
            is_partial: false,
            last_at: *timestamp,
            detail: None,
            call_id: None,
        };
        // An app's sign-ins come and go, so their refusals are counted as the app's.
        let is_sign_in =
            facts.app_id.as_ref().is_some_and(|app| facts.agent_id == Some(format!("app:{app}")));
        let own = if is_sign_in { &facts.app_id } else { &facts.node_id };
        let own = own.iter().map(|node_id| {
            let like = like(facts.exact_reason.or(facts.reason), &facts.scope, 1);
            (node_id, LikeRefusals { detail: Some(detail.clone()), call_id: facts.call_id.clone(), ..like })
        });
        let unlisted = facts.unlisted.as_deref().unwrap_or_default();
        let sums_up_an_outage =
            *event_type == EventType::FailuresSummarized && facts.reason == Some(Reason::Internal.into());
        if unlisted.len() >= MAX_UNLISTED || sums_up_an_outage {
            self.uncounted_until = self.uncounted_until.max(Some(*timestamp));
        }
        let summed = unlisted
            .iter()
            .map(|some| (&some.node_id, like(Some(some.reason), &some.scope, some.count as u64)));
        let mut changed = Vec::new();
        for (node_id, like) in own.chain(summed) {
            self.add(node_id, like);
            changed.push(node_id.clone());
        }
        changed
    }

    /// One node's refusals, if it has any.
    pub fn of(&self, node_id: &str) -> Option<&NodeRefusals> {
        self.nodes.get(node_id)
    }

    /// Every node's, in no order.
    pub fn all(&self) -> impl Iterator<Item = &NodeRefusals> {
        self.nodes.values()
    }

    /// Some refusals up to this time are in no node's count, so a node from before then may have more.
    pub fn uncounted_until(&self) -> Option<Time> {
        self.uncounted_until
    }

    fn add(&mut self, node_id: &str, mut new: LikeRefusals) {
        if self.nodes.len() >= MAX_NODES {
            self.forget_older_half();
        }
        let empty = || NodeRefusals { node_id: node_id.into(), sorts: Vec::new(), total: 0 };
        let NodeRefusals { sorts, total, .. } = self.nodes.entry(node_id.into()).or_insert_with(empty);
        new.is_partial = *total > sorts.iter().map(|sort| sort.count).sum();
        *total = total.saturating_add(new.count);
        if let Some(index) =
            sorts.iter().position(|sort| sort.reason == new.reason && sort.scope == new.scope)
        {
            let old = sorts.remove(index);
            (new.count, new.is_partial) = (new.count.saturating_add(old.count), old.is_partial);
            if new.detail.is_none() {
                (new.detail, new.call_id) = (old.detail, old.call_id);
            }
        }
        sorts.insert(0, new);
        sorts.truncate(MAX_SORTS_A_NODE);
    }

    fn forget_older_half(&mut self) {
        let last_at = |node: &NodeRefusals| node.sorts.first().map(|sort| sort.last_at);
        let mut times: Vec<_> = self.nodes.values().map(last_at).collect();
        let (_, &mut median, _) = times.select_nth_unstable(MAX_NODES / 2);
        self.nodes.retain(|_, node| last_at(node) > median);
        self.uncounted_until = self.uncounted_until.max(median);
    }
}

/// Adds the first pages to `events`. If there are more, gives the time of the oldest event that was read.
async fn read_newest(
    admin: &Admin,
    mut filter: AuditFilter,
    events: &mut Vec<AuditEvent>,
) -> Result<Option<Time>, Error> {
    for offset in (0..MAX_PAGES).map(|page| page * PAGE) {
        filter.offset = Some(offset);
        let page = admin.audit_events(&filter).await?;
        events.extend(page.events);
        if page.total <= u64::from(offset + PAGE) {
            return Ok(None);
        }
    }
    Ok(events.last().map(|oldest| oldest.record.timestamp))
}

fn number(event: &AuditEvent) -> Option<u64> {
    event.id.strip_prefix("evt-")?.parse().ok()
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn refusal(number: usize, facts: Value) -> AuditEvent {
        let mut event = json!({
            "id": format!("evt-{number:06}"), "timestamp": Time::from_micros(number.try_into().unwrap()), "hash": "",
            "prev_hash": "", "event_type": "token_auth_failed", "outcome": "denied", "detail": "", "reason": "token_revoked",
        });
        event.as_object_mut().unwrap().extend(facts.as_object().unwrap().clone());
        serde_json::from_value(event).unwrap()
    }

    #[test]
    fn a_flood_is_counted_once_with_its_summary_and_hides_nobody() {
        let mut tally = RefusalTally::default();
        tally.count(&refusal(1, json!({ "node_id": "other" })));
        for number in (2..=101).chain(90..=101) {
            tally.count(&refusal(number, json!({ "node_id": "dead" })));
        }
        let unlisted = json!([{ "node_id": "dead", "reason": "token_revoked", "count": 420 }]);
        assert_eq!(tally.count(&refusal(102, json!({ "unlisted": unlisted }))), ["dead"]);
        let counts = |id| tally.of(id).unwrap().sorts.iter().map(|sort| sort.count).collect::<Vec<_>>();
        assert_eq!((counts("dead"), counts("other"), tally.uncounted_until()), (vec![520], vec![1], None));
    }

    #[test]
    fn refusals_that_could_not_be_saved_are_said_to_be_uncounted() {
        let mut tally = RefusalTally::default();
        tally.count(&refusal(7, json!({ "event_type": "failures_summarized", "reason": Reason::Internal })));
        assert_eq!(tally.uncounted_until(), Some(Time::from_micros(7)));
    }

    #[test]
    fn a_sort_that_was_dropped_and_came_back_says_that_its_count_is_partial() {
        let mut tally = RefusalTally::default();
        for (number, part) in (0..=MAX_SORTS_A_NODE).chain([0]).enumerate() {
            tally.count(&refusal(
                number + 1,
                json!({ "node_id": "a", "scope": [format!("read:data:{part}")] }),
            ));
        }
        let NodeRefusals { sorts, total, .. } = tally.of("a").unwrap();
        assert_eq!((*total, sorts.len()), (10, MAX_SORTS_A_NODE));
        assert_eq!((sorts[0].count, sorts[0].is_partial, sorts[1].is_partial), (1, true, false));
    }

    #[test]
    fn what_is_forgotten_for_lack_of_room_is_said_to_be_uncounted() {
        let mut tally = RefusalTally::default();
        for number in 1..=2 * MAX_NODES {
            tally.count(&refusal(number, json!({ "node_id": number.to_string() })));
        }
        let until = tally.uncounted_until().unwrap().micros();
        assert!(tally.all().count() <= MAX_NODES);
        assert!(tally.of(&until.to_string()).is_none() && tally.of(&(until + 1).to_string()).is_some());
    }
}
