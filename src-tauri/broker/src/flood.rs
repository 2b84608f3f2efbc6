use lanyard_client::api::{EventType, Time};
use lanyard_policy::Reason;
use parking_lot::Mutex;

use crate::audit::Entry;

const FAILURES_A_SECOND: usize = 100;

/// Keeps strangers from filling the disk: past 100 a second, their failures are counted, not listed.
#[derive(Default)]
pub struct Flood(Mutex<Tally>);

#[derive(Default)]
struct Tally {
    second: i64,
    listed: usize,
    unlisted: usize,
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

    pub fn take_summary(&self) -> Option<Entry> {
        let count = std::mem::take(&mut self.0.lock().unlisted);
        (count > 0).then(|| {
            let detail =
                format!("{count} more failures, beyond the {FAILURES_A_SECOND} a second that are listed");
            Entry::new(EventType::FailuresSummarized, detail).count(count).denied(Reason::RateLimited)
        })
    }
}
