//! Pushes the broker's changes to the page, in batches.

mod lists;
mod update;

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::time::Duration;

use lanyard_api::{Change, Credential, CredentialKind, EventType, PersonRole};
use lanyard_client::{Admin, Error, RefusalTally};
use tauri::async_runtime::{self, JoinHandle};
use tauri::ipc::Channel;
use tokio::sync::{Mutex, Notify};

pub(crate) use self::update::FeedUpdate;
use crate::call_feed::{self, CallBatch};
use crate::changes::Changes;
use crate::notifications::{Notifier, changes_key_state};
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

#[derive(Default)]
pub(crate) struct PageFeed(Mutex<Option<JoinHandle<()>>>);

struct FeedTask {
    admin: Admin,
    kind: BrokerKind,
    /// It decides which lists are read. The page loads afresh when it changes.
    role: PersonRole,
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
        let task = FeedTask {
            admin,
            kind,
            role: PersonRole::Auditor,
            page,
            notifier,
            refusals: RefusalTally::default(),
            problem: None,
        };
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
            let is_signed_out = error.status() == Some(401);
            if is_signed_out {
                self.notifier.notify_requests(&[]);
                self.notifier.notify_keys(&[]);
            }
            self.send(FeedUpdate::Stale { cause: error.to_string(), is_signed_out });
            tokio::time::sleep(if is_signed_out { RETRY_REFUSED } else { RETRY }).await;
        }
    }

    async fn follow(&mut self) -> Result<Infallible, Error> {
        // Opened before the snapshot is read, so that no change falls between the two.
        let stream = Changes::open(&self.admin, None).await?;
        self.role = self.admin.info().await?.role();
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
            // A new role ends a sign-in too.
            self.send_registry().await?;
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
                () = tokio::time::sleep(HEARTBEAT), if self.kind != BrokerKind::AgentWrit => {
                    self.send_health().await?;
                    // A member is sent no event about a gate.
                    if self.role == PersonRole::Member {
                        self.send_gates(false).await?;
                    }
                }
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
        let person_changed = has(&[PersonUpdated, PersonRemoved]);
        // The tree is read again after a change that alters nodes without sending them. A node's `paused`, `narrowed`
        // and `dropped` depend on its app, and on a full disk the nodes of a large revocation are not rewritten.
        let tree_is_stale = has(&[AppUpdated, AppPaused, AppResumed, PersonUpdated])
            || self.problem.is_some()
                && has(&[TokenRevoked, AppDeregistered, GateRemoved, AppSecretRotated, PersonRemoved]);
        let own_switch_moved = has(&[PersonRemediationEnabled, PersonRemediationDisabled]);
        let registry_changed = has(&[AppRegistered, AppUpdated, AppDeregistered, AppPaused, AppResumed])
            || has(&[AppSecretRotated, AdminSecretChanged, PersonAdded, PersonSecretReplaced])
            || person_changed
            || own_switch_moved;
        let keys_changed = changes.iter().any(changes_key_state);
        let key_was_released = has(&[SecretReleased]);
        let gates_changed = has(&[GateSaved, GateRemoved, GateFailed, GateRecovered])
            || has(&[IssuerSaved, IssuerRemoved, WebhookSaved, WebhookRemoved, StorageConfigured])
            || person_changed;
        let requests_changed =
            has(&[ApprovalRequested, ApprovalGranted, ApprovalDenied, ApprovalKept, ApprovalLapsed]);
        // A request's time left depends on the switches. A member is sent the main one's state, and no event about it.
        let requests_changed = requests_changed
            || own_switch_moved
            || person_changed
            || changes.iter().any(|change| matches!(change, Change::Remediation(_)));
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
        if requests_changed && self.kind != BrokerKind::AgentWrit {
            self.send_requests().await?;
        }
        Ok(())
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
