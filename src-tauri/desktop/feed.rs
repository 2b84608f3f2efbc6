//! Pushes the broker's changes to the page, in batches.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::time::Duration;

use lanyard_api::{
    App, AppStatus, BrokerInfo, Change, Credential, CredentialFilter, CredentialKind, EventType, GateStatus,
    Issuer, StorageStatus, StoredSecret, Time,
};
use lanyard_client::{Admin, Error, NodeRefusals, RefusalTally, sample};
use serde::Serialize;
use tauri::async_runtime::{self, JoinHandle};
use tauri::ipc::Channel;
use tokio::sync::{Mutex, Notify};
use ts_rs::TS;

use crate::call_feed::{self, CallBatch};
use crate::changes::Changes;
use crate::notifications::{Notifier, changes_key_state};
use crate::requests::RequestView;
use crate::restrictions::default_keep_requests;
use crate::session::{BrokerKind, BrokerSession};

/// The pause between two batches, so that a burst cannot freeze the page.
const BATCH_DELAY: Duration = Duration::from_millis(30);
const RETRY: Duration = Duration::from_secs(1);
/// Longer, since each try with a wrong secret adds an event to that broker's audit trail.
const RETRY_REFUSED: Duration = Duration::from_secs(60);
/// A broker that cannot save cannot send an event to say so, and a remote one can vanish without closing its stream.
/// So a quiet one is asked for its health this often.
const HEARTBEAT: Duration = Duration::from_secs(5);

#[derive(Serialize, TS)]
#[serde(tag = "type", rename_all = "snake_case")]
pub(crate) enum FeedUpdate {
    /// Replaces the page's tree. `ended` counts the older credentials that are not in it.
    Snapshot {
        credentials: Vec<Credential>,
        ended: u64,
    },
    /// The counts of these nodes, which replace all others if `is_whole`.
    Refusals {
        refusals: Vec<NodeRefusals>,
        is_whole: bool,
        /// A node from before this time may have been refused more often.
        uncounted_until: Option<Time>,
    },
    /// What this broker can do that an older one cannot.
    Abilities {
        records_calls: bool,
        /// The `keep_requests` of a new gate. Null if the broker keeps no requests.
        default_keep_requests: Option<u32>,
        /// The restrictions that it understands, such as `NewApp.rules`. The page offers no other.
        restrictions: Vec<String>,
    },
    Calls(CallBatch),
    Registry {
        info: BrokerInfo,
        apps: Vec<App>,
        /// Deregistered in the last 7 days.
        former_apps: Vec<App>,
        sample_app_id: Option<String>,
    },
    Gates {
        gates: Vec<GateStatus>,
        secrets: Vec<StoredSecret>,
        issuers: Vec<Issuer>,
    },
    Secrets {
        secrets: Vec<StoredSecret>,
    },
    Requests {
        requests: Vec<RequestView>,
    },
    Storage {
        status: Box<StorageStatus>,
    },
    Changes {
        changes: Vec<Change>,
    },
    /// Why the broker cannot save changes, or null if it can.
    Health {
        problem: Option<String>,
    },
    /// Changes have stopped coming. A snapshot follows when they start again.
    Stale {
        cause: String,
    },
}

#[derive(Default)]
pub(crate) struct PageFeed(Mutex<Option<JoinHandle<()>>>);

struct FeedTask {
    admin: Admin,
    kind: BrokerKind,
    page: Channel<FeedUpdate>,
    notifier: Notifier,
    refusals: RefusalTally,
    /// As the page was last told.
    problem: Option<String>,
}

/// The lists that calls have changed without an audit event.
#[derive(Default)]
struct Touched {
    requests: Notify,
    secrets: Notify,
}

impl PageFeed {
    /// Replaces any earlier feed, whose page has been reloaded.
    pub(crate) async fn start(
        &self,
        BrokerSession { admin, kind, .. }: BrokerSession,
        page: Channel<FeedUpdate>,
        notifier: Notifier,
    ) {
        self.stop().await;
        let task = FeedTask { admin, kind, page, notifier, refusals: RefusalTally::default(), problem: None };
        *self.0.lock().await = Some(async_runtime::spawn(task.run()));
    }

    pub(crate) async fn stop(&self) {
        if let Some(task) = self.0.lock().await.take() {
            task.abort();
        }
    }
}

impl FeedTask {
    async fn run(mut self) {
        loop {
            let Err(error) = self.follow().await;
            // The page forgets it too.
            self.problem = None;
            self.send(FeedUpdate::Stale { cause: error.to_string() });
            tokio::time::sleep(if error.status() == Some(401) { RETRY_REFUSED } else { RETRY }).await;
        }
    }

    async fn follow(&mut self) -> Result<Infallible, Error> {
        // Opened before the snapshot is read, so that no change falls between the two.
        let stream = Changes::open(&self.admin, None).await?;
        let cursor = call_feed::cursor(&self.admin).await?;
        self.refusals = RefusalTally::read(&self.admin, None).await?;
        self.send_refusals(self.refusals.all(), true);
        self.send_snapshot().await?;
        if self.kind != BrokerKind::AgentWrit {
            let default_keep_requests = default_keep_requests(&self.admin).await?;
            let restrictions = self.admin.client().restrictions().await?.restrictions.into_iter().collect();
            self.send(FeedUpdate::Abilities {
                records_calls: cursor.is_some(),
                default_keep_requests,
                restrictions,
            });
            self.send_gates(true).await?;
            self.send_requests().await?;
            self.send_storage().await?;
            self.send_health().await?;
        }
        // Sent last, since the page shows itself when this arrives.
        self.send_registry().await?;
        let (admin, page) = (self.admin.clone(), self.page.clone());
        // One task reads and sends each list, so that an older one never follows a newer one.
        let touched = Touched::default();
        let send_calls = |batch: CallBatch| {
            if batch.touches_requests {
                touched.requests.notify_one();
            }
            if batch.uses_secrets {
                touched.secrets.notify_one();
            }
            send(&page, FeedUpdate::Calls(batch));
        };
        tokio::select! {
            failed = self.follow_changes(stream, &touched) => failed,
            failed = call_feed::follow(&admin, cursor, send_calls) => failed,
        }
    }

    async fn follow_changes(&mut self, mut stream: Changes, touched: &Touched) -> Result<Infallible, Error> {
        loop {
            let mut last_id = None;
            while let Some(batch) = self.next_batch(&mut stream, touched).await? {
                let (mut ids, changes): (Vec<_>, Vec<_>) = batch.into_iter().unzip();
                last_id = ids.pop();
                self.send_changes(changes).await?;
                tokio::time::sleep(BATCH_DELAY).await;
            }
            // A stream ends with the admin token that opened it.
            let last_id = last_id.ok_or_else(|| Error::Unexpected("its event stream is empty".into()))?;
            stream = Changes::open(&self.admin, Some(&last_id)).await?;
        }
    }

    /// Meanwhile sends what no change announces.
    async fn next_batch(
        &mut self,
        stream: &mut Changes,
        touched: &Touched,
    ) -> Result<Option<Vec<(String, Change)>>, Error> {
        loop {
            tokio::select! {
                batch = stream.next_batch() => return batch,
                () = touched.requests.notified() => self.send_requests().await?,
                () = touched.secrets.notified() => self.send_secrets().await?,
                () = tokio::time::sleep(HEARTBEAT), if self.kind != BrokerKind::AgentWrit => self.send_health().await?,
            }
        }
    }

    async fn send_changes(&mut self, mut changes: Vec<Change>) -> Result<(), Error> {
        use EventType::*;
        let has = |types: &[EventType]| {
            changes
                .iter()
                .any(|change| matches!(change, Change::Audit(e) if e.record.event_type.is_any_of(types)))
        };
        // A node's `paused`, `narrowed` and `dropped` depend on apps, so the tree is read again. So it is on a full
        // disk, where the nodes of a large revocation are not rewritten, and so not sent.
        let tree_is_stale = has(&[AppUpdated, AppPaused, AppResumed])
            || self.problem.is_some() && has(&[TokenRevoked, AppDeregistered, GateRemoved, AppSecretRotated]);
        let registry_changed = has(&[AppRegistered, AppUpdated, AppDeregistered, AppPaused, AppResumed])
            || has(&[AppSecretRotated, AdminSecretChanged]);
        let keys_changed = changes.iter().any(changes_key_state);
        let key_was_released = has(&[SecretReleased]);
        let gates_changed = has(&[GateSaved, GateRemoved, GateFailed, GateRecovered])
            || has(&[IssuerSaved, IssuerRemoved, WebhookSaved, WebhookRemoved, StorageConfigured]);
        let requests_changed =
            has(&[ApprovalRequested, ApprovalGranted, ApprovalDenied, ApprovalKept, ApprovalLapsed]);
        // A request's time left depends on the switch's.
        let requests_changed = requests_changed || has(&[RemediationEnabled, RemediationDisabled]);
        let storage_changed = has(&[StorageConfigured, StorageHealthChanged]);

        changes.retain(|change| !matches!(change, Change::Credential(node) if !is_for_page(node)));
        let mut refused = BTreeSet::new();
        for change in &changes {
            if let Change::Audit(event) = change {
                refused.extend(self.refusals.count(event));
            }
        }
        self.send(FeedUpdate::Changes { changes });
        if !refused.is_empty() {
            self.send_refusals(refused.iter().filter_map(|id| self.refusals.of(id)), false);
        }
        if registry_changed {
            self.send_registry().await?;
        }
        if tree_is_stale {
            self.send_snapshot().await?;
        }
        if self.problem.is_some() {
            self.send_health().await?;
        }
        if gates_changed || keys_changed {
            self.send_gates(keys_changed).await?;
        } else if key_was_released {
            self.send_secrets().await?;
        }
        if storage_changed {
            self.send_storage().await?;
        }
        if requests_changed {
            self.send_requests().await?;
        }
        Ok(())
    }

    async fn send_snapshot(&self) -> Result<(), Error> {
        let current = CredentialFilter { current: Some(true), ..Default::default() };
        let mut credentials = self.admin.all_credentials(current).await?;
        credentials.retain(is_for_page);

        let mut ended = self.count_ended(None).await?;
        for undrawn in [CredentialKind::AdminToken, CredentialKind::AppToken] {
            ended = ended.saturating_sub(self.count_ended(Some(undrawn)).await?);
        }
        self.send(FeedUpdate::Snapshot { credentials, ended });
        Ok(())
    }

    fn send_refusals<'a>(&self, nodes: impl Iterator<Item = &'a NodeRefusals>, is_whole: bool) {
        let uncounted_until = self.refusals.uncounted_until();
        self.send(FeedUpdate::Refusals { refusals: nodes.cloned().collect(), is_whole, uncounted_until });
    }

    async fn send_registry(&self) -> Result<(), Error> {
        let all = self.admin.list_apps().await?.apps;
        let (former_apps, apps): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|app| app.status == AppStatus::Inactive);
        let sample_app_id =
            apps.iter().find(|app| app.name == sample::APP_NAME).map(|app| app.app_id.clone());
        self.send(FeedUpdate::Registry { info: self.admin.info().await?, apps, former_apps, sample_app_id });
        Ok(())
    }

    async fn send_gates(&self, should_notify: bool) -> Result<(), Error> {
        let (gates, secrets, issuers) =
            tokio::try_join!(self.admin.gates(), self.admin.secrets(), self.admin.issuers())?;
        if should_notify && self.kind != BrokerKind::Embedded {
            self.notifier.notify_keys(&secrets.secrets);
        }
        self.send(FeedUpdate::Gates {
            gates: gates.gates,
            secrets: secrets.secrets,
            issuers: issuers.issuers,
        });
        Ok(())
    }

    async fn send_secrets(&self) -> Result<(), Error> {
        self.send(FeedUpdate::Secrets { secrets: self.admin.secrets().await?.secrets });
        Ok(())
    }

    async fn send_requests(&mut self) -> Result<(), Error> {
        let waiting = self.admin.requests().await?.requests;
        // The tray sends the notifications for this computer's broker.
        if self.kind != BrokerKind::Embedded {
            self.notifier.notify_requests(&waiting);
        }
        self.send(FeedUpdate::Requests { requests: waiting.into_iter().map(RequestView::from).collect() });
        Ok(())
    }

    async fn send_storage(&self) -> Result<(), Error> {
        self.send(FeedUpdate::Storage { status: self.admin.storage().await?.into() });
        Ok(())
    }

    async fn send_health(&mut self) -> Result<(), Error> {
        let health = self.admin.health().await?;
        let problem = (!health.db_connected)
            .then(|| health.problem.unwrap_or_else(|| "changes cannot be saved".into()));
        if problem != self.problem {
            self.problem.clone_from(&problem);
            self.send(FeedUpdate::Health { problem });
        }
        Ok(())
    }

    async fn count_ended(&self, kind: Option<CredentialKind>) -> Result<u64, Error> {
        let filter = CredentialFilter { kind, current: Some(false), limit: Some(1), ..Default::default() };
        Ok(self.admin.list_credentials(&filter).await?.total)
    }

    fn send(&self, update: FeedUpdate) {
        send(&self.page, update);
    }
}

fn send(page: &Channel<FeedUpdate>, update: FeedUpdate) {
    if let Err(error) = page.send(update) {
        tracing::debug!("the page took no update: {error}");
    }
}

fn is_for_page(credential: &Credential) -> bool {
    credential.kind != CredentialKind::AdminToken
}
