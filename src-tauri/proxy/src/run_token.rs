//! A run token that renews itself: the proxy's, or a bridge's.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use lanyard_api::{AccessToken, Secret};
use lanyard_client::{Client, RenewalSchedule};
use tokio::sync::Mutex;
use tokio::time::sleep;

const RETRY_INTERVAL: Duration = Duration::from_millis(250);

pub(crate) struct RunToken {
    client: Client,
    /// Locked during a renewal, so that no request starts with a token that is about to end.
    current: Mutex<CurrentToken>,
}

struct CurrentToken {
    token: Arc<Secret>,
    renewal: RenewalSchedule,
}

impl RunToken {
    pub(crate) fn new(client: Client, token: AccessToken) -> Self {
        Self { client, current: Mutex::new(CurrentToken::new(token, SystemTime::now())) }
    }

    /// Renewal ends the old token, so it is put off for a while if anyone holds what this returned.
    pub(crate) async fn current(&self) -> Arc<Secret> {
        self.current.lock().await.token.clone()
    }

    /// Renews in good time, and never returns. Whoever uses the token finds out if it has ended.
    pub(crate) async fn keep_renewing(&self) {
        loop {
            let mut current = self.current.lock().await;
            if current.until_renewal(SystemTime::now()).is_zero() {
                current.let_requests_arrive().await;
                match self.client.renew(&current.token).await {
                    Ok(token) => *current = CurrentToken::new(token, SystemTime::now()),
                    Err(_) => {
                        let pause =
                            (current.renewal.lifetime() / 8).clamp(RETRY_INTERVAL, RenewalSchedule::MAX_WAIT);
                        drop(current);
                        sleep(pause).await;
                        continue;
                    }
                }
            }
            let pause =
                current.renewal.until_due(SystemTime::now()).clamp(RETRY_INTERVAL, RenewalSchedule::MAX_WAIT);
            drop(current);
            sleep(pause).await;
        }
    }
}

impl CurrentToken {
    fn new(token: AccessToken, now: SystemTime) -> Self {
        Self { renewal: RenewalSchedule::new(&token, now), token: token.access_token.into() }
    }

    fn is_in_use(&self) -> bool {
        Arc::strong_count(&self.token) > 1
    }

    /// A call that the broker has admitted outlives a renewal, but one that is still on its way would be refused.
    async fn let_requests_arrive(&self) {
        if self.is_in_use() {
            sleep((self.renewal.lifetime() / 32).min(RETRY_INTERVAL)).await;
        }
    }

    fn until_renewal(&self, now: SystemTime) -> Duration {
        if self.is_in_use() { self.renewal.until_overdue(now) } else { self.renewal.until_due(now) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn renewal_is_due_at_half_life_and_waits_a_while_for_a_request_in_flight() {
        let at = |seconds| SystemTime::UNIX_EPOCH + Duration::from_secs(seconds);
        let current = CurrentToken::new(AccessToken { access_token: "t".into(), expires_in: 81 }, at(1000));
        let waits = || [1000, 1040, 1070, 999].map(|now| current.until_renewal(at(now)).as_secs());
        assert_eq!(waits(), [40, 0, 0, 0]);
        let _in_flight = current.token.clone();
        assert_eq!(waits(), [70, 30, 0, 0]);
    }
}
