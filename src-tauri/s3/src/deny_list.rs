//! Polls an outside feed of revoked jtis, or of revoked connections.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use lanyard_api::{DenyListStatus, StorageHealth};
use lanyard_broker::Broker;
use parking_lot::RwLock;
use reqwest::Client;
use tokio::sync::OnceCell;

use crate::feed::{DenyListSource, FeedKind};
use crate::health::ComponentHealth;
use crate::upstream::read_up_to;

const TIMEOUT: Duration = Duration::from_secs(5);
const MAX_FEED_BYTES: usize = 16 << 20;
const MAX_KNOWN_BYTES: usize = 2 * MAX_FEED_BYTES;

pub(crate) struct DenyList {
    broker: Broker,
    kind: FeedKind,
    feed: DenyListSource,
    from_environment: bool,
    http: OnceCell<Client>,
    health: ComponentHealth,
    has_answered: AtomicBool,
    known: RwLock<Arc<RevokedEntries>>,
}

/// Each revoked jti or connection, with the time that the feed dropped it, if it has.
type RevokedEntries = HashMap<String, Option<Instant>>;

impl DenyList {
    /// Starts with the entries that `earlier` knew, so that switching feeds does not revive a token at once.
    pub(crate) fn new(
        broker: &Broker,
        kind: FeedKind,
        feed: DenyListSource,
        from_environment: bool,
        earlier: Option<&Self>,
    ) -> Self {
        let known = RwLock::new(earlier.map(|list| list.known.read().clone()).unwrap_or_default());
        Self {
            broker: broker.clone(),
            kind,
            feed,
            from_environment,
            http: OnceCell::new(),
            health: ComponentHealth::new(broker, kind.title(), StorageHealth::Unknown),
            has_answered: AtomicBool::new(false),
            known,
        }
    }

    pub(crate) fn contains(&self, entry: &str) -> bool {
        self.known.read().contains_key(entry)
    }

    /// Whether any poll has succeeded.
    pub(crate) fn has_answered(&self) -> bool {
        self.has_answered.load(Ordering::Acquire)
    }

    /// Whether the last poll succeeded.
    pub(crate) fn is_current(&self) -> bool {
        self.health.is_good()
    }

    pub(crate) fn status(&self) -> DenyListStatus {
        DenyListStatus {
            endpoint: self.feed.display_url(),
            refresh_seconds: self.feed.refresh_seconds,
            header_names: self.feed.headers.keys().cloned().collect(),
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
            let (kind, earlier) = (self.kind, self.known.read().clone());
            let merging = tokio::task::spawn_blocking(move || merge(kind, &earlier, &body, Instant::now()));
            *self.known.write() = Arc::new(merging.await.map_err(|error| error.to_string())??);
            self.has_answered.store(true, Ordering::Release);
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
        let headers = self.feed.filled_headers(&self.broker).map_err(|refusal| refusal.detail)?;
        let response =
            client.await?.get(self.feed.url.clone()).headers(headers).send().await.map_err(cause)?;
        if !response.status().is_success() {
            return Err(format!("it answered {}", response.status()));
        }
        read_up_to(response, MAX_FEED_BYTES).await
    }
}

fn merge(
    kind: FeedKind,
    earlier: &RevokedEntries,
    body: &[u8],
    now: Instant,
) -> Result<RevokedEntries, String> {
    let listed = kind.read(body)?;
    let dropped = earlier.iter().map(|(entry, since)| (entry, since.unwrap_or(now)));
    let lingering = dropped.filter(|(_, since)| now.duration_since(*since) < kind.keep_dropped());
    let mut known: RevokedEntries = lingering.map(|(entry, since)| (entry.clone(), Some(since))).collect();
    known.extend(listed.into_iter().map(|entry| (entry, None)));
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
        let (kind, start, empty) = (FeedKind::Tokens, Instant::now(), br#"{"jtis": []}"#);
        let listed = merge(kind, &RevokedEntries::new(), br#"{"jtis": ["a"]}"#, start).unwrap();
        let long_after = start + 100 * kind.keep_dropped();
        let dropped = merge(kind, &listed, empty, long_after).unwrap();
        let within_skew = merge(kind, &dropped, empty, long_after + Duration::from_secs(121)).unwrap();
        assert!(within_skew.contains_key("a"));
        assert!(merge(kind, &within_skew, empty, long_after + kind.keep_dropped()).unwrap().is_empty());
    }
}
