//! The gateway's configuration: which back end and which deny-list are in use, and changing them.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use lanyard_api::{DenyListFeed, GatewayState, NewUpstream, StorageHealth, StorageStatus};
use lanyard_broker::privilege::Grant;
use lanyard_broker::storage::DenyListRecord;
use lanyard_broker::{Allowed, Broker, Refusal};
use lanyard_policy::Reason;
use lanyard_policy::storage::{Access, StorageClaims};
use parking_lot::RwLock;
use tokio_util::sync::{CancellationToken, DropGuard};

use crate::backend::Backend;
use crate::deny_list::DenyList;
use crate::embedded::EmbeddedBackend;
use crate::feed::{DenyListSource, EnvironmentFeeds, FeedKind};
use crate::upstream::S3Upstream;

/// A preview comes before a revocation, which a slow store must not hold up.
const NOTE_TIMEOUT: Duration = Duration::from_secs(2);
const BUCKETS_NAMED: usize = 3;

/// The back end and the deny-list that are in force. Clones are handles to the same gateway.
#[derive(Clone)]
pub struct Gateway(Arc<GatewayInner>);

struct GatewayInner {
    broker: Broker,
    embedded: Arc<EmbeddedBackend>,
    upstream: RwLock<Option<WithTask<S3Upstream>>>,
    deny_list: RwLock<Option<WithTask<DenyList>>>,
    connection_list: Option<Arc<DenyList>>,
    /// Held while a setting is saved and applied, so that the stored and the running settings cannot disagree.
    configuring: tokio::sync::Mutex<()>,
    /// Held from the commit until the new setting is in use. `status` takes it, so a caller who saw the audit event
    /// gets the new setting.
    switching: tokio::sync::Mutex<()>,
    stopping: CancellationToken,
}

/// A component with a background task, which is cancelled when this is dropped.
struct WithTask<T> {
    part: Arc<T>,
    _task: DropGuard,
}

impl Gateway {
    /// `folder` is made when first needed.
    pub async fn start(broker: Broker, folder: PathBuf, feeds: EnvironmentFeeds) -> Result<Self, Refusal> {
        let from_environment = feeds.tokens.is_some();
        let connection_list = feeds
            .connections
            .map(|feed| Arc::new(DenyList::new(&broker, FeedKind::Connections, feed, true, None)));
        let stored_feed =
            broker.storage_settings().deny_list().map(|record| DenyListSource::new(&record.0)).transpose()?;
        let upstream = match broker.storage_settings().upstream() {
            Some(record) => Some(S3Upstream::new(&broker, &record, StorageHealth::Unknown).await?),
            None => None,
        };
        let gateway = Self(Arc::new(GatewayInner {
            embedded: Arc::new(EmbeddedBackend::new(&broker, folder)),
            broker,
            upstream: RwLock::default(),
            deny_list: RwLock::default(),
            connection_list: connection_list.clone(),
            configuring: tokio::sync::Mutex::default(),
            switching: tokio::sync::Mutex::default(),
            stopping: CancellationToken::new(),
        }));
        tokio::spawn(
            gateway.0.stopping.clone().run_until_cancelled_owned(gateway.0.embedded.clone().run_cleanup()),
        );
        gateway.use_upstream(upstream);
        if let Some(list) = connection_list {
            tokio::spawn(gateway.0.stopping.clone().run_until_cancelled_owned(list.keep_polling()));
        }
        if let Some(feed) = feeds.tokens.or(stored_feed) {
            let list =
                Arc::new(DenyList::new(gateway.broker(), FeedKind::Tokens, feed, from_environment, None));
            *gateway.0.deny_list.write() = Some(gateway.with_task(list.clone(), list.keep_polling()));
        }
        Ok(gateway)
    }

    /// Stops the background tasks and closes the store.
    pub async fn stop(&self) {
        self.0.stopping.cancel();
        self.0.embedded.close().await;
    }

    /// The current settings and their health. The caller supplies `gateway`, since the server owns the listener.
    pub async fn status(&self, gateway: GatewayState) -> StorageStatus {
        let _settled = self.0.switching.lock().await;
        let upstream = self.upstream();
        StorageStatus {
            gateway: gateway.into(),
            health: upstream
                .as_ref()
                .map_or_else(|| self.0.embedded.health(), |upstream| upstream.health())
                .into(),
            upstream: upstream.map(|upstream| upstream.location().clone()),
            deny_list: self.deny_list().map(|list| list.status()),
            connection_list: self.0.connection_list.as_ref().map(|list| list.status()),
            secret: self.broker().storage_settings().storage_secret_source(),
            strict: self.broker().storage_settings().is_storage_strict(),
        }
    }

    /// Saves and uses an upstream, once it has answered to its keys. `None` goes back to the store in the data
    /// folder.
    pub async fn set_upstream(
        &self,
        caller: Allowed<Grant>,
        new: Option<NewUpstream>,
    ) -> Result<(), Refusal> {
        self.configure(move |gateway| async move {
            let broker = gateway.broker();
            let Some(new) = new else {
                let _switching = gateway.0.switching.lock().await;
                broker
                    .storage_settings()
                    .configure_upstream(&caller, None, "an admin removed the upstream".into())
                    .await?;
                gateway.use_upstream(None);
                return Ok(());
            };
            let record = broker.storage_settings().propose_upstream(new)?;
            let upstream = S3Upstream::new(broker, &record, StorageHealth::Healthy).await?;
            upstream.probe().await.map_err(|cause| {
                Refusal::new(Reason::UpstreamFailed, format!("the upstream was not saved: {cause}"))
                    .hint("Check the endpoint, region, bucket and keys")
            })?;
            let location = upstream.location();
            let detail = format!(
                "an admin set the upstream to the bucket {} at {}",
                location.bucket, location.endpoint
            );
            let _switching = gateway.0.switching.lock().await;
            broker.storage_settings().configure_upstream(&caller, Some(record), detail).await?;
            gateway.use_upstream(Some(upstream));
            Ok(())
        })
        .await
    }

    /// Saves an outside deny-list, and returns after its first poll. `None` stops polling.
    pub async fn set_deny_list(
        &self,
        caller: Allowed<Grant>,
        new: Option<DenyListFeed>,
    ) -> Result<(), Refusal> {
        self.configure(move |gateway| async move {
            let (broker, earlier) = (gateway.broker(), gateway.deny_list());
            if earlier.as_ref().is_some_and(|list| list.status().from_environment) {
                return Err(Refusal::new(
                    Reason::Conflict,
                    "the deny-list is set by FULA_MCP_REVOCATION_ENABLED",
                )
                .hint("Change it there, and start the broker again"));
            }
            let switching = gateway.0.switching.lock().await;
            let Some(mut new) = new else {
                broker
                    .storage_settings()
                    .configure_deny_list(&caller, None, "an admin removed the deny-list".into())
                    .await?;
                *gateway.0.deny_list.write() = None;
                return Ok(());
            };
            // Stored headers never go to a new URL, since they may hold a key to the old one.
            let stored = broker.storage_settings().deny_list();
            let same = stored.filter(|stored| stored.0.endpoint.trim() == new.endpoint.trim());
            new.headers = new.headers.take().or_else(|| same?.0.headers.clone());
            let feed = DenyListSource::new(&new)?;
            feed.filled_headers(broker)?;
            if feed.is_exposed() {
                return Err(Refusal::invalid("endpoint must use https, since it is not on this computer"));
            }
            let detail = format!("an admin set the deny-list to {}", feed.display_url());
            broker.storage_settings().configure_deny_list(&caller, Some(DenyListRecord(new)), detail).await?;
            let list = Arc::new(DenyList::new(broker, FeedKind::Tokens, feed, false, earlier.as_deref()));
            // In use before its first poll, so that fenced writes are refused until that succeeds.
            *gateway.0.deny_list.write() = Some(gateway.with_task(list.clone(), async {}));
            drop(switching);
            list.poll().await;
            *gateway.0.deny_list.write() = Some(gateway.with_task(list.clone(), list.keep_polling()));
            Ok(())
        })
        .await
    }

    /// Whether an outside feed names this token or its connection. The feeds apply to fenced tokens only.
    pub fn is_denied_outside(&self, token: &StorageClaims) -> bool {
        let names = |list: Option<&DenyList>, entry: Option<&str>| {
            list.zip(entry).is_some_and(|(list, entry)| list.contains(entry))
        };
        token.rights.access != Access::Owner
            && (names(self.deny_list().as_deref(), token.jti.as_deref())
                || names(self.0.connection_list.as_deref(), token.connection.as_deref()))
    }

    /// Whether this token may be revoked in a feed that cannot be had. The feed of jtis must have answered its last
    /// poll. For connections the last list counts, as it does in Fula, so that feed must have answered once.
    pub(crate) fn is_in_doubt(&self, token: &StorageClaims) -> bool {
        let lacks_connections = self.0.connection_list.as_ref().is_some_and(|list| !list.has_answered());
        token.rights.access != Access::Owner
            && (self.deny_list().is_some_and(|list| !list.is_current())
                || token.connection.is_some() && lacks_connections)
    }

    /// What a person should know of an app's objects before it is deregistered. None if it has no bucket.
    pub async fn note_on_deregistering(&self, app_id: &str) -> Option<String> {
        let user = self.broker().storage_tokens().user_of_app(app_id).ok()?;
        if self.upstream().is_none() && !self.0.embedded.was_ever_used().await {
            return None;
        }
        let found = match tokio::time::timeout(NOTE_TIMEOUT, self.backend().buckets(&user)).await {
            Ok(Ok(buckets)) if buckets.is_empty() => return None,
            Ok(Ok(buckets)) => {
                let names: Vec<_> =
                    buckets.iter().take(BUCKETS_NAMED).map(|(name, _)| name.as_str()).collect();
                let others = buckets.len() - names.len();
                let more = if others > 0 { format!(" and {others} more") } else { String::new() };
                format!("Its agents have stored objects, in {}{more}", names.join(", "))
            }
            Ok(Err(_)) | Err(_) => "The store did not say whether its agents have stored objects".into(),
        };
        Some(format!(
            "{found}. No object is deleted, and a new app of the same name does not get them. An owner token for this \
             app still opens them: lanyard storage token --owner --user {app_id}"
        ))
    }

    pub(crate) fn broker(&self) -> &Broker {
        &self.0.broker
    }

    pub(crate) fn backend(&self) -> Arc<dyn Backend> {
        match self.upstream() {
            Some(upstream) => upstream,
            None => self.0.embedded.clone(),
        }
    }

    fn deny_list(&self) -> Option<Arc<DenyList>> {
        self.0.deny_list.read().as_ref().map(|current| current.part.clone())
    }

    fn upstream(&self) -> Option<Arc<S3Upstream>> {
        self.0.upstream.read().as_ref().map(|current| current.part.clone())
    }

    fn use_upstream(&self, upstream: Option<S3Upstream>) {
        let upstream = upstream.map(Arc::new);
        *self.0.upstream.write() =
            upstream.map(|upstream| self.with_task(upstream.clone(), upstream.keep_probing()));
    }

    fn with_task<T>(&self, part: Arc<T>, task: impl Future<Output = ()> + Send + 'static) -> WithTask<T> {
        let replaced = self.0.stopping.child_token();
        tokio::spawn(replaced.clone().run_until_cancelled_owned(task));
        WithTask { part, _task: replaced.drop_guard() }
    }

    /// Runs one change at a time, in a separate task that finishes even if the caller disconnects.
    async fn configure<F>(&self, change: impl FnOnce(Self) -> F) -> Result<(), Refusal>
    where
        F: Future<Output = Result<(), Refusal>> + Send + 'static,
    {
        let (gateway, change) = (self.clone(), change(self.clone()));
        let task = tokio::spawn(async move {
            let _configuring = gateway.0.configuring.lock().await;
            change.await
        });
        task.await.map_err(Refusal::internal)?
    }
}
