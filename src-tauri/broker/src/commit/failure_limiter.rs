//! Keeps strangers from filling the disk with audit events.

use std::mem::take;

use lanyard_api::{EventType, Time};
use lanyard_policy::Reason;
use parking_lot::Mutex;

use crate::model::{AuditEntry, StateChange};

const FAILURES_A_SECOND: usize = 100;

/// Past 100 a second, the failures of strangers are counted and not listed.
/// So are the events of a commit that failed.
#[derive(Default)]
pub(crate) struct FailureLimiter(Mutex<FailureCounts>);

#[derive(Default)]
struct FailureCounts {
    second: i64,
    listed: usize,
    unlisted: usize,
    unsaved: usize,
}

impl FailureLimiter {
    /// Whether a failure at `now` may have an event of its own.
    pub(crate) fn admits(&self, now: Time) -> bool {
        let mut counts = self.0.lock();
        if counts.second != now.seconds() {
            counts.second = now.seconds();
            counts.listed = 0;
        }
        counts.listed += 1;
        counts.listed <= FAILURES_A_SECOND
    }

    pub(crate) fn count_unlisted(&self) {
        self.0.lock().unlisted += 1;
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
        let excess = (unlisted > 0).then(|| {
            let detail =
                format!("{unlisted} more failures, beyond the {FAILURES_A_SECOND} a second that are listed");
            AuditEntry::new(EventType::FailuresSummarized, detail).count(unlisted).denied(Reason::RateLimited)
        });
        let outage = (unsaved > 0).then(|| {
            let detail = format!("nothing could be saved for a time; events that are not listed: {unsaved}");
            AuditEntry::new(EventType::FailuresSummarized, detail).count(unsaved).denied(Reason::Internal)
        });
        excess.into_iter().chain(outage)
    }
}
