//! What calls have shown of one version of a secret, and so when to tell people and when to run its command again.
//!
//! An agent may be able to provoke a 401 at will. So a rejection blocks nothing, and sets nothing off more than once
//! a minute.

use std::collections::VecDeque;

use lanyard_api::{SecretRejection, Time};

use crate::model::SecretUsage;

const RECENT_CALLS: usize = 20;
/// The least time between two notices of a rejection, two reruns after one, or two saves of a last use.
const QUIET_SECONDS: i64 = 60;
/// A command that failed is left alone for this long, since each run may put a prompt before a person.
const PAUSE_AFTER_FAILURE_SECONDS: i64 = 5;
/// An output that is a JWT is fetched again this long before it expires.
const BEFORE_EXPIRY_SECONDS: i64 = 30;

#[derive(Clone, Default)]
pub(crate) struct SecretActivity {
    pub usage: SecretUsage,
    /// The last call succeeded, at an upstream that could have rejected it.
    pub is_working: bool,
    /// Whether each of the latest calls failed.
    recent: VecDeque<bool>,
    /// The last notice said that it is rejected.
    is_announced: bool,
    announced_at: Option<Time>,
    saved_at: Option<Time>,
    /// When its command next runs. None for at once.
    next_run_at: Option<Time>,
    /// It was rejected since its command last ran.
    wants_rerun: bool,
    rerun_at: Option<Time>,
}

/// What one call says of the secrets that it carried.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Evidence {
    /// It succeeded at a URL.
    Accepted,
    /// It succeeded at a local server, which may not have used them.
    Succeeded,
    /// It got a 401.
    Rejected,
    /// It failed otherwise, which may or may not be their fault.
    Failed,
    /// It got no answer before its caller went.
    Unanswered,
}

/// A change that people are told of.
#[derive(Debug, PartialEq)]
pub(super) enum Notice {
    Rejected { gate: String },
    Accepted,
}

impl SecretActivity {
    pub(super) fn resume(usage: SecretUsage) -> Self {
        Self { is_announced: usage.rejection.is_some(), usage, ..Self::default() }
    }

    /// How many of the latest calls are counted, and how many of those failed.
    pub(crate) fn recent_counts(&self) -> (u32, u32) {
        (self.recent.len() as u32, self.recent.iter().filter(|failed| **failed).count() as u32)
    }

    pub(super) fn note(&mut self, evidence: Evidence, gate: &str, began: Time, now: Time) {
        self.usage.last_used_at = self.usage.last_used_at.max(Some(began));
        match evidence {
            Evidence::Unanswered => return,
            Evidence::Failed => {}
            Evidence::Rejected => {
                self.usage.rejection = Some(SecretRejection { at: now, gate: gate.into() });
                self.wants_rerun = true;
            }
            // A long call that began before the rejection says nothing of the time since.
            Evidence::Accepted | Evidence::Succeeded => {
                self.usage.rejection.take_if(|rejection| rejection.at <= began);
            }
        }
        self.is_working = evidence == Evidence::Accepted && self.usage.rejection.is_none();
        self.recent.push_front(matches!(evidence, Evidence::Rejected | Evidence::Failed));
        self.recent.truncate(RECENT_CALLS);
    }

    /// A rejection that comes too soon after the last notice is told later, if it lasts.
    pub(super) fn take_notice(&mut self, now: Time) -> Option<Notice> {
        match (&self.usage.rejection, self.is_announced) {
            (Some(rejection), false) if is_quiet_since(self.announced_at, now) => {
                (self.is_announced, self.announced_at) = (true, Some(now));
                Some(Notice::Rejected { gate: rejection.gate.clone() })
            }
            (None, true) => {
                self.is_announced = false;
                Some(Notice::Accepted)
            }
            _ => None,
        }
    }

    /// The usage, if it should now replace what is `stored`. A mark that comes or goes does not wait.
    pub(super) fn take_unsaved(
        &mut self,
        stored: &SecretUsage,
        now: Time,
        is_closing: bool,
    ) -> Option<SecretUsage> {
        let is_due = is_closing
            || self.usage.rejection.is_some() != stored.rejection.is_some()
            || is_quiet_since(self.saved_at, now);
        (is_due && self.usage != *stored).then(|| {
            self.saved_at = Some(now);
            self.usage.clone()
        })
    }

    pub(super) fn is_command_due(&self, now: Time) -> bool {
        self.next_run_at.is_none_or(|due| due <= now) || self.is_rerun_due(now)
    }

    /// The command has printed a value, which lasts for `refresh_seconds` or until it `expires_at`.
    pub(crate) fn note_run(&mut self, refresh_seconds: u32, expires_at: Option<Time>, now: Time) {
        let until_expiry = expires_at.map(|end| now.seconds_until(end) - BEFORE_EXPIRY_SECONDS);
        let life = until_expiry.unwrap_or(i64::MAX).max(PAUSE_AFTER_FAILURE_SECONDS);
        self.schedule(life.min(refresh_seconds.into()), now);
    }

    pub(super) fn note_failed_run(&mut self, now: Time) {
        self.is_working = false;
        self.schedule(PAUSE_AFTER_FAILURE_SECONDS, now);
    }

    fn schedule(&mut self, seconds: i64, now: Time) {
        if self.is_rerun_due(now) {
            self.rerun_at = Some(now);
        }
        self.wants_rerun = false;
        self.next_run_at = Some(Time::from_micros(now.micros() + seconds * 1_000_000));
    }

    fn is_rerun_due(&self, now: Time) -> bool {
        self.wants_rerun && self.usage.rejection.is_some() && is_quiet_since(self.rerun_at, now)
    }
}

/// Also true once the clock has been set back by as much.
fn is_quiet_since(last: Option<Time>, now: Time) -> bool {
    last.is_none_or(|last| (now.micros() - last.micros()).abs() >= QUIET_SECONDS * 1_000_000)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(seconds: i64) -> Time {
        Time::from_micros(seconds * 1_000_000)
    }

    #[test]
    fn no_run_of_401s_notifies_or_reruns_more_than_once_a_minute_and_one_that_lasts_is_told() {
        let kinds = [Evidence::Rejected, Evidence::Rejected, Evidence::Accepted, Evidence::Failed];
        for seed in 0..200 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (mut activity, mut now, mut notices, mut reruns) =
                (SecretActivity::default(), 0, vec![], vec![]);
            activity.note_run(86_400, None, at(0));
            for _ in 0..300 {
                now += rng.i64(1..10);
                if activity.is_command_due(at(now)) {
                    activity.note_run(86_400, None, at(now));
                    reruns.push(now);
                }
                activity.note(rng.choice(kinds).unwrap(), "g", at(now), at(now));
                if let Some(Notice::Rejected { .. }) = activity.take_notice(at(now)) {
                    notices.push(now);
                }
            }
            for times in [notices, reruns] {
                assert!(times.len() > 5 && times.is_sorted_by(|a, b| b - a >= 60), "seed {seed}: {times:?}");
            }
            activity.take_notice(at(now + 60));
            assert_eq!(activity.is_announced, activity.usage.rejection.is_some(), "seed {seed}");
            assert_eq!(activity.recent_counts().0, 20);
        }
    }

    #[test]
    fn only_a_later_success_clears_a_rejection_and_only_one_at_a_url_shows_that_it_works() {
        let mut activity = SecretActivity::default();
        activity.note(Evidence::Rejected, "g", at(10), at(10));
        activity.note(Evidence::Accepted, "g", at(5), at(11));
        activity.note(Evidence::Failed, "g", at(12), at(12));
        assert!(activity.usage.rejection.is_some() && !activity.is_working);
        activity.note(Evidence::Succeeded, "g", at(13), at(13));
        assert!(activity.usage.rejection.is_none() && !activity.is_working);
        activity.note(Evidence::Accepted, "g", at(14), at(14));
        activity.note(Evidence::Unanswered, "g", at(15), at(15));
        assert!(activity.is_working);
        assert_eq!((activity.usage.last_used_at, activity.recent_counts()), (Some(at(15)), (5, 2)));
    }

    #[test]
    fn a_command_is_due_at_its_refresh_before_its_jwt_expires_or_soon_after_a_failure() {
        let due_after = |run: &dyn Fn(&mut SecretActivity)| {
            let mut activity = SecretActivity::default();
            assert!(activity.is_command_due(at(0)));
            run(&mut activity);
            (0..).find(|&seconds| activity.is_command_due(at(seconds))).unwrap()
        };
        assert_eq!(due_after(&|it| it.note_run(600, None, at(0))), 600);
        assert_eq!(due_after(&|it| it.note_run(600, Some(at(100)), at(0))), 70);
        assert_eq!(due_after(&|it| it.note_run(600, Some(at(-100)), at(0))), 5);
        assert_eq!(due_after(&|it| it.note_failed_run(at(0))), 5);
    }
}
