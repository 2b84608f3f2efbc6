//! A run token that renews itself: the proxy's, or a bridge's.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use lanyard_api::{AccessToken, Secret};
use lanyard_client::Client;
use tokio::sync::Mutex;
use tokio::time::sleep;

/// Timers stop while a laptop sleeps, so the wall clock is checked this often.
const CLOCK_POLL_INTERVAL: Duration = Duration::from_secs(2);
const RETRY_INTERVAL: Duration = Duration::from_millis(250);

pub(crate) struct RunToken {
    client: Client,
    /// Locked during a renewal, so that no request starts with a token that is about to end.
    lease: Mutex<Lease>,
}

struct Lease {
    token: Arc<Secret>,
    received_at: SystemTime,
    lifetime: Duration,
}

impl RunToken {
    pub(crate) fn new(client: Client, token: AccessToken) -> Self {
        Self { client, lease: Mutex::new(Lease::new(token, SystemTime::now())) }
    }

    /// Renewal ends the old token, so it is put off for a while if anyone holds what this returned.
    pub(crate) async fn current(&self) -> Arc<Secret> {
        self.lease.lock().await.token.clone()
    }

    /// Renews in good time, and never returns. Whoever uses the token finds out if it has ended.
    pub(crate) async fn keep_renewing(&self) {
        loop {
            let mut lease = self.lease.lock().await;
            if lease.until_renewal(SystemTime::now()).is_zero() {
                lease.let_requests_arrive().await;
                match self.client.renew(&lease.token).await {
                    Ok(token) => *lease = Lease::new(token, SystemTime::now()),
                    Err(_) => {
                        let pause = (lease.lifetime / 8).clamp(RETRY_INTERVAL, CLOCK_POLL_INTERVAL);
                        drop(lease);
                        sleep(pause).await;
                        continue;
                    }
                }
            }
            let pause = lease.until_half_life(SystemTime::now()).clamp(RETRY_INTERVAL, CLOCK_POLL_INTERVAL);
            drop(lease);
            sleep(pause).await;
        }
    }
}

impl Lease {
    fn new(token: AccessToken, now: SystemTime) -> Self {
        // The broker rounds an expiry down to a whole second.
        let lifetime = Duration::from_secs(token.expires_in.saturating_sub(1).try_into().unwrap_or(0));
        Self { token: token.access_token.into(), received_at: now, lifetime }
    }

    fn is_in_use(&self) -> bool {
        Arc::strong_count(&self.token) > 1
    }

    /// A call that the broker has admitted outlives a renewal, but one that is still on its way would be refused.
    async fn let_requests_arrive(&self) {
        if self.is_in_use() {
            sleep((self.lifetime / 32).min(RETRY_INTERVAL)).await;
        }
    }

    fn until_half_life(&self, now: SystemTime) -> Duration {
        self.until(self.lifetime / 2, now)
    }

    fn until_renewal(&self, now: SystemTime) -> Duration {
        if self.is_in_use() { self.until(self.lifetime / 8 * 7, now) } else { self.until_half_life(now) }
    }

    /// Zero after the clock was set back, when the token's age is unknown.
    fn until(&self, age: Duration, now: SystemTime) -> Duration {
        now.duration_since(self.received_at).map_or(Duration::ZERO, |now| age.saturating_sub(now))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn renewal_is_due_at_half_life_and_waits_a_while_for_a_request_in_flight() {
        let at = |seconds| SystemTime::UNIX_EPOCH + Duration::from_secs(seconds);
        let lease = Lease::new(AccessToken { access_token: "t".into(), expires_in: 81 }, at(1000));
        let waits = || [1000, 1040, 1070, 999].map(|now| lease.until_renewal(at(now)).as_secs());
        assert_eq!(waits(), [40, 0, 0, 0]);
        let _in_flight = lease.token.clone();
        assert_eq!(waits(), [70, 30, 0, 0]);
    }
}
