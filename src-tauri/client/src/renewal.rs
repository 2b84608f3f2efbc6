//! When to renew a token. It goes by the wall clock, which keeps running while the computer sleeps.

use std::time::{Duration, SystemTime};

use lanyard_api::AccessToken;

/// Keeps a token that lasts only a second from being renewed in a tight loop.
const MIN_AGE: Duration = Duration::from_millis(250);

/// The times at which one token is to be renewed.
#[derive(Clone, Copy, Debug)]
pub struct RenewalSchedule {
    received_at: SystemTime,
    lifetime: Duration,
}

impl RenewalSchedule {
    /// Timers stop while a laptop sleeps, so no wait for a renewal should be longer than this.
    pub const MAX_WAIT: Duration = Duration::from_secs(2);

    /// For a token that was received at `now`.
    pub fn new(token: &AccessToken, now: SystemTime) -> Self {
        // The broker rounds an expiry down to a whole second.
        let lifetime = Duration::from_secs(token.expires_in.saturating_sub(1).try_into().unwrap_or(0));
        Self { received_at: now, lifetime }
    }

    /// How long the token is sure to last.
    pub fn lifetime(&self) -> Duration {
        self.lifetime
    }

    /// The time left until half of its life has passed.
    pub fn until_due(&self, now: SystemTime) -> Duration {
        self.until(self.lifetime / 2, now)
    }

    /// The time left until a renewal can be put off no longer.
    pub fn until_overdue(&self, now: SystemTime) -> Duration {
        self.until(self.lifetime / 8 * 7, now)
    }

    /// Zero after the clock was set back, when the token's age is unknown.
    fn until(&self, age: Duration, now: SystemTime) -> Duration {
        let elapsed = now.duration_since(self.received_at);
        elapsed.map_or(Duration::ZERO, |elapsed| age.max(MIN_AGE).saturating_sub(elapsed))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(seconds: u64) -> SystemTime {
        SystemTime::UNIX_EPOCH + Duration::from_secs(seconds)
    }

    fn schedule(expires_in: i64) -> RenewalSchedule {
        RenewalSchedule::new(&AccessToken { access_token: "t".into(), expires_in }, at(1000))
    }

    #[test]
    fn renewal_is_due_at_half_life_after_a_sleep_and_after_the_clock_is_set_back() {
        let (schedule, times) = (schedule(321), [1000, 1159, 1160, 1280, 90_000, 999].map(at));
        assert_eq!(times.map(|now| schedule.until_due(now).as_secs()), [160, 1, 0, 0, 0, 0]);
        assert_eq!(times.map(|now| schedule.until_overdue(now).as_secs()), [280, 121, 120, 0, 0, 0]);
    }

    #[test]
    fn no_lifetime_makes_a_new_token_due_at_once() {
        for expires_in in [i64::MIN, 0, 1, i64::MAX] {
            assert!(schedule(expires_in).until_due(at(1000)) >= MIN_AGE);
        }
    }
}
