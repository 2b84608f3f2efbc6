//! Polls an outside feed of revoked jtis.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::{Duration, Instant};

use lanyard_api::{DenyListFeed, DenyListStatus, StorageHealth};
use lanyard_broker::{Broker, Refusal};
use lanyard_policy::storage::SKEW_SECONDS;
use parking_lot::RwLock;
use reqwest::{Client, Url};
use serde::Deserialize;
use tokio::sync::OnceCell;

use crate::health::ComponentHealth;
use crate::upstream::read_up_to;

/// The allowed times between polls.
pub const REFRESH_SECONDS: RangeInclusive<u32> = 1..=86_400;
const DEFAULT_REFRESH_SECONDS: u32 = 30;
const TIMEOUT: Duration = Duration::from_secs(5);
const MAX_FEED_BYTES: usize = 16 << 20;
const MAX_KNOWN_BYTES: usize = 2 * MAX_FEED_BYTES;
/// A feed drops a jti when it expires, but the token is still accepted within the allowed clock skew.
const KEEP_DROPPED: Duration = Duration::from_secs(2 * SKEW_SECONDS.unsigned_abs());

/// Where to poll, and how often.
#[derive(Clone)]
pub struct DenyListSource {
    url: Url,
    refresh_seconds: u32,
}

pub(crate) struct DenyList {
    feed: DenyListSource,
    from_environment: bool,
    http: OnceCell<Client>,
    health: ComponentHealth,
    known: RwLock<Arc<RevokedJtis>>,
}

/// Each revoked jti, with the time that the feed dropped it, if it has.
type RevokedJtis = HashMap<String, Option<Instant>>;

#[derive(Deserialize)]
struct FeedBody {
    jtis: Vec<String>,
}

impl DenyListSource {
    /// Checks the URL and the interval.
    pub fn new(feed: &DenyListFeed) -> Result<Self, Refusal> {
        let url = lanyard_net::parse_url(feed.endpoint.trim())
            .filter(|url| url.username().is_empty() && url.password().is_none())
            .ok_or_else(|| {
                Refusal::invalid("endpoint must be an http or https URL, with no user name or password")
            })?;
        let refresh_seconds = feed.refresh_seconds.unwrap_or(DEFAULT_REFRESH_SECONDS);
        if !REFRESH_SECONDS.contains(&refresh_seconds) {
            return Err(Refusal::invalid("refresh_seconds must be from 1 to 86400"));
        }
        Ok(Self { url, refresh_seconds })
    }

    /// Whether it is plain HTTP to another computer, so that anyone on the network could shorten the list.
    pub fn is_exposed(&self) -> bool {
        lanyard_net::is_exposed(&self.url)
    }

    /// The URL without its query, which may hold a secret.
    pub(crate) fn display_url(&self) -> String {
        format!("{}{}", self.url.origin().ascii_serialization(), self.url.path())
    }
}

impl DenyList {
    /// Starts with the jtis that `earlier` knew, so that switching feeds does not revive a token at once.
    pub(crate) fn new(
        broker: &Broker,
        feed: DenyListSource,
        from_environment: bool,
        earlier: Option<&Self>,
    ) -> Self {
        let known = RwLock::new(earlier.map(|list| list.known.read().clone()).unwrap_or_default());
        Self {
            feed,
            from_environment,
            http: OnceCell::new(),
            health: ComponentHealth::new(broker, "deny-list", StorageHealth::Unknown),
            known,
        }
    }

    pub(crate) fn contains(&self, jti: &str) -> bool {
        self.known.read().contains_key(jti)
    }

    /// Whether the last poll succeeded.
    pub(crate) fn is_current(&self) -> bool {
        self.health.is_good()
    }

    pub(crate) fn status(&self) -> DenyListStatus {
        DenyListStatus {
            endpoint: self.feed.display_url(),
            refresh_seconds: self.feed.refresh_seconds,
            from_environment: self.from_environment,
            health: self.health.get().into(),
            revoked: self.known.read().len(),
        }
    }

    pub(crate) async fn keep_polling(self: Arc<Self>) {
        loop {
            if self.health.get() != StorageHealth::Unknown {
                tokio::time::sleep(Duration::from_secs(self.feed.refresh_seconds.into())).await;
            }
            self.poll().await;
        }
    }

    pub(crate) async fn poll(&self) {
        let outcome = async {
            let late = |_| "it did not answer within 5 s".to_owned();
            let body = tokio::time::timeout(TIMEOUT, self.fetch()).await.map_err(late)??;
            let earlier = self.known.read().clone();
            let merging = tokio::task::spawn_blocking(move || merge(&earlier, &body, Instant::now()));
            *self.known.write() = Arc::new(merging.await.map_err(|error| error.to_string())??);
            Ok(())
        };
        self.health.report(outcome.await);
    }

    async fn fetch(&self) -> Result<Vec<u8>, String> {
        let cause = |error: reqwest::Error| lanyard_net::root_cause(&error.without_url());
        let client = self.http.get_or_try_init(async || {
            // A new connection each time: one that went stale between polls would pause writes for nothing.
            let client = lanyard_net::client_for(&self.feed.url).pool_max_idle_per_host(0);
            let built = tokio::task::spawn_blocking(|| client.build()).await;
            built.map_err(|error| error.to_string())?.map_err(cause)
        });
        let response = client.await?.get(self.feed.url.clone()).send().await.map_err(cause)?;
        if !response.status().is_success() {
            return Err(format!("it answered {}", response.status()));
        }
        read_up_to(response, MAX_FEED_BYTES).await
    }
}

fn merge(earlier: &RevokedJtis, body: &[u8], now: Instant) -> Result<RevokedJtis, String> {
    let json = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
    // serde would also read a struct from an array, such as `[[]]`.
    let reply = serde_json::from_slice(json).ok().filter(|_| json.trim_ascii_start().starts_with(b"{"));
    let FeedBody { jtis } = reply.ok_or("its reply is not JSON with a `jtis` list of strings")?;
    let dropped = earlier.iter().map(|(jti, since)| (jti, since.unwrap_or(now)));
    let lingering = dropped.filter(|(_, since)| now.duration_since(*since) < KEEP_DROPPED);
    let mut known: RevokedJtis = lingering.map(|(jti, since)| (jti.clone(), Some(since))).collect();
    known.extend(jtis.into_iter().map(|jti| (jti, None)));
    if known.keys().map(String::len).sum::<usize>() > MAX_KNOWN_BYTES {
        known.retain(|_, dropped| dropped.is_none());
    }
    Ok(known)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dropped_jti_stays_until_no_skew_could_revive_it() {
        let (start, empty) = (Instant::now(), br#"{"jtis": []}"#);
        let listed = merge(&RevokedJtis::new(), br#"{"jtis": ["a"]}"#, start).unwrap();
        let long_after = start + 100 * KEEP_DROPPED;
        let dropped = merge(&listed, empty, long_after).unwrap();
        let within_skew = merge(&dropped, empty, long_after + Duration::from_secs(121)).unwrap();
        assert!(within_skew.contains_key("a"));
        assert!(merge(&within_skew, empty, long_after + KEEP_DROPPED).unwrap().is_empty());
    }
}
