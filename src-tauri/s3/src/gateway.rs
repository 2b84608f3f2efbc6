//! The gateway's configuration: which back end and which deny-list are in use, and changing them.

use std::path::PathBuf;
use std::sync::Arc;

use lanyard_api::{DenyListFeed, GatewayState, NewUpstream, StorageHealth, StorageStatus};
use lanyard_broker::privilege::Grant;
use lanyard_broker::storage::DenyListRecord;
use lanyard_broker::{Allowed, Broker, Refusal};
use lanyard_policy::Reason;
use parking_lot::RwLock;
use tokio_util::sync::{CancellationToken, DropGuard};

use crate::backend::Backend;
use crate::deny_list::{DenyList, DenyListSource};
use crate::embedded::EmbeddedBackend;
use crate::upstream::S3Upstream;

/// The back end and the deny-list that are in force. Clones are handles to the same gateway.
#[derive(Clone)]
pub struct Gateway(Arc<GatewayInner>);

struct GatewayInner {
    broker: Broker,
    embedded: Arc<EmbeddedBackend>,
    upstream: RwLock<Option<WithTask<S3Upstream>>>,
    deny_list: RwLock<Option<WithTask<DenyList>>>,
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
    /// `folder` is made when first needed. A feed from the environment wins over a stored one.
    pub async fn start(
        broker: Broker,
        folder: PathBuf,
        environment_feed: Option<DenyListSource>,
    ) -> Result<Self, Refusal> {
        let from_environment = environment_feed.is_some();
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
            configuring: tokio::sync::Mutex::default(),
            switching: tokio::sync::Mutex::default(),
            stopping: CancellationToken::new(),
        }));
        tokio::spawn(
            gateway.0.stopping.clone().run_until_cancelled_owned(gateway.0.embedded.clone().run_cleanup()),
        );
        gateway.use_upstream(upstream);
        if let Some(feed) = environment_feed.or(stored_feed) {
            let list = Arc::new(DenyList::new(gateway.broker(), feed, from_environment, None));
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
            let Some(new) = new else {
                broker
                    .storage_settings()
                    .configure_deny_list(&caller, None, "an admin removed the deny-list".into())
                    .await?;
                *gateway.0.deny_list.write() = None;
                return Ok(());
            };
            let feed = DenyListSource::new(&new)?;
            if feed.is_exposed() {
                return Err(Refusal::invalid("endpoint must use https, since it is not on this computer"));
            }
            let detail = format!("an admin set the deny-list to {}", feed.display_url());
            broker.storage_settings().configure_deny_list(&caller, Some(DenyListRecord(new)), detail).await?;
            let list = Arc::new(DenyList::new(broker, feed, false, earlier.as_deref()));
            // In use before its first poll, so that fenced writes are refused until that succeeds.
            *gateway.0.deny_list.write() = Some(gateway.with_task(list.clone(), async {}));
            drop(switching);
            list.poll().await;
            *gateway.0.deny_list.write() = Some(gateway.with_task(list.clone(), list.keep_polling()));
            Ok(())
        })
        .await
    }

    /// Whether the outside deny-list names `jti`. It applies to fenced tokens only.
    pub fn is_denied_outside(&self, jti: &str) -> bool {
        self.deny_list().is_some_and(|list| list.contains(jti))
    }

    /// Whether there is an outside deny-list, and its last poll did not succeed.
    pub fn is_deny_list_stale(&self) -> bool {
        self.deny_list().is_some_and(|list| !list.is_current())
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
