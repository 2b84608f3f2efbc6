//! The bridge's current token, and when to renew it.

use std::time::{Duration, SystemTime};

use lanyard_api::{AccessToken, Secret};

/// Uses the wall clock, which keeps running while the computer sleeps.
pub(crate) struct TokenLease {
    /// Its node in the tree, which renewal keeps.
    pub node_id: String,
    pub token: Secret,
    received_at: SystemTime,
    renew_after: Duration,
}

impl TokenLease {
    pub(crate) fn new(node_id: String, token: AccessToken, now: SystemTime) -> Self {
        // The broker rounds an expiry down to a whole second.
        let lifetime = Duration::from_secs(token.expires_in.saturating_sub(1).try_into().unwrap_or(0));
        let renew_after = (lifetime / 2).max(Duration::from_millis(250));
        Self { node_id, token: token.access_token, received_at: now, renew_after }
    }

    /// Zero once renewal is due, and after the clock was set back, when the token's age is unknown.
    pub(crate) fn until_renewal(&self, now: SystemTime) -> Duration {
        now.duration_since(self.received_at)
            .map_or(Duration::ZERO, |age| self.renew_after.saturating_sub(age))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn renewal_is_due_at_half_life_after_a_sleep_and_after_the_clock_is_set_back() {
        let at = |seconds| SystemTime::UNIX_EPOCH + Duration::from_secs(seconds);
        let lease =
            TokenLease::new("id".into(), AccessToken { access_token: "t".into(), expires_in: 301 }, at(1000));
        let waits = [1000, 1149, 1150, 90_000, 999].map(|now| lease.until_renewal(at(now)).as_secs());
        assert_eq!(waits, [150, 1, 0, 0, 0]);
    }
}
