use std::mem::take;

use lanyard_api::{EventType, Time};
use lanyard_policy::Reason;
use parking_lot::Mutex;

use crate::audit::Entry;
use crate::store::Write;

const FAILURES_A_SECOND: usize = 100;

/// Keeps strangers from filling the disk: past 100 a second, their failures are counted, not listed.
/// So are the events of a commit that failed.
#[derive(Default)]
pub struct Flood(Mutex<Tally>);

#[derive(Default)]
struct Tally {
    second: i64,
    listed: usize,
    unlisted: usize,
    unsaved: usize,
}

impl Flood {
    /// Whether a failure at `now` may have an event of its own.
    pub fn admits(&self, now: Time) -> bool {
        let mut tally = self.0.lock();
        if tally.second != now.seconds() {
            tally.second = now.seconds();
            tally.listed = 0;
        }
        tally.listed += 1;
        tally.listed <= FAILURES_A_SECOND
    }

    pub fn count_unlisted(&self) {
        self.0.lock().unlisted += 1;
    }

    /// A summary that was lost is counted in the next, so saving is tried again until it works.
    pub fn count_unsaved(&self, writes: &[Write]) {
        let lost = writes.iter().map(|write| match write {
            Write::Event(event) if event.event_type == EventType::FailuresSummarized => {
                event.facts.count.unwrap_or(1)
            }
            Write::Event(_) => 1,
            _ => 0,
        });
        self.0.lock().unsaved += lost.sum::<usize>();
    }

    pub fn take_summaries(&self) -> impl Iterator<Item = Entry> + use<> {
        let mut tally = self.0.lock();
        let (unlisted, unsaved) = (take(&mut tally.unlisted), take(&mut tally.unsaved));
        let flood = (unlisted > 0).then(|| {
            let detail =
                format!("{unlisted} more failures, beyond the {FAILURES_A_SECOND} a second that are listed");
            Entry::new(EventType::FailuresSummarized, detail).count(unlisted).denied(Reason::RateLimited)
        });
        let outage = (unsaved > 0).then(|| {
            let detail = format!("nothing could be saved for a time; events that are not listed: {unsaved}");
            Entry::new(EventType::FailuresSummarized, detail).count(unsaved).denied(Reason::Internal)
        });
        flood.into_iter().chain(outage)
    }
}
