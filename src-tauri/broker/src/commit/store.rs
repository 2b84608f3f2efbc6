//! The handle through which every other part reads the state, commits to it and queries the database.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use arc_swap::ArcSwap;
use lanyard_api::EventType;
use tokio::sync::{Mutex, watch};

use super::draft::Draft;
use super::failure_limiter::FailureLimiter;
use super::metrics::Metrics;
use super::queue::Priority;
use super::shared::{CommitObserver, CommitProgress, Shared};
use super::writer::Writer;
use crate::db::{Database, DbError, OpenError, Reader};
use crate::model::{AuditEntry, Clock, Config, Refusal, Snapshot, StateChange, Subtree};
use crate::vault::{Keys, SealedVault};

const KEEP_ENDED_SECONDS: i64 = 7 * 86_400;
/// An expiry goes by the wall clock, which wakes nobody.
const RECHECK_INTERVAL: Duration = Duration::from_secs(1);

/// Clones are handles to the same open database.
#[derive(Clone)]
pub(crate) struct Store {
    shared: Arc<Shared>,
    writer: Writer,
    reader: Arc<Mutex<Reader>>,
    /// Apps and members share a connection of their own, so that their queries never hold up an admin's.
    reader_for_apps: Arc<Mutex<Reader>>,
    /// A count of calls can take a while, and must not hold up the event stream.
    reader_for_calls: Arc<Mutex<Reader>>,
    file: Arc<PathBuf>,
    /// Held for work that takes long or needs much memory, so that only one piece of it runs at a time.
    exclusive_work: Arc<Mutex<()>>,
}

impl Store {
    /// Brings the database's format up to date, loads its state and starts the writer.
    pub(crate) fn start(
        mut database: Database,
        keys: Keys,
        vault: &SealedVault,
        config: Config,
        clock: Clock,
        on_commit: CommitObserver,
    ) -> Result<Self, OpenError> {
        let file = database.folder().database();
        let explain = |error| OpenError::of(error, &file);
        database.prepare(vault, &keys).map_err(explain)?;
        let (state, mut events) = database.load(&keys).map_err(explain)?;
        let lost = database.lost_records(&keys).map_err(explain)?;
        if !lost.is_empty() {
            if !config.accepts_lost_records {
                return Err(explain(DbError::LostRecords(lost)));
            }
            let detail =
                format!("the broker was told to start without {}, lost from its vault", lost.join(", "));
            tracing::warn!("{detail}");
            let event =
                AuditEntry::new(EventType::RecordsLost, detail).count(lost.len()).at(clock.read().wall);
            let changes = [StateChange::AcceptLostRecords, StateChange::AppendEvent(event.into())];
            events = database.commit_with_reserve(&changes, &keys).map_err(explain)?;
        }
        database.folder().finish_opening(events).map_err(OpenError::failed)?;
        let shared = Arc::new(Shared {
            config,
            keys,
            clock,
            state: ArcSwap::from_pointee(state),
            switch_offs: AtomicU64::new(0),
            progress: watch::Sender::new(CommitProgress { events, problem: None }),
            withdrawals: watch::Sender::new(()),
            on_commit,
            failures: FailureLimiter::default(),
            metrics: Metrics::new().map_err(OpenError::failed)?,
        });
        let reader = Arc::new(Mutex::new(database.reader().map_err(explain)?));
        let reader_for_apps = Arc::new(Mutex::new(database.reader().map_err(explain)?));
        let reader_for_calls = Arc::new(Mutex::new(database.reader().map_err(explain)?));
        let writer = Writer::start(shared.clone(), database).map_err(OpenError::failed)?;
        Ok(Self {
            shared,
            writer,
            reader,
            reader_for_apps,
            reader_for_calls,
            file: file.into(),
            exclusive_work: Arc::default(),
        })
    }

    pub(crate) fn config(&self) -> &Config {
        &self.shared.config
    }

    pub(crate) fn keys(&self) -> &Keys {
        &self.shared.keys
    }

    pub(crate) fn clock(&self) -> &Clock {
        &self.shared.clock
    }

    pub(crate) fn metrics(&self) -> &Metrics {
        &self.shared.metrics
    }

    pub(crate) fn database_file(&self) -> &Path {
        &self.file
    }

    pub(crate) fn progress(&self) -> watch::Receiver<CommitProgress> {
        self.shared.progress.subscribe()
    }

    /// The last committed state. It never waits.
    pub(crate) fn snapshot(&self) -> Snapshot {
        // The clock is read first: once it has fallen back, the state that made that safe is already published.
        let now = self.shared.clock.read().latest;
        let state = self.shared.state.load_full();
        Snapshot { state, now, switch_offs: self.shared.switch_offs.load(SeqCst) }
    }

    /// Resolves with the first error of `check`. It is tried at once, whenever something is taken away, and every second.
    pub(crate) async fn first_failure<E>(&self, check: impl Fn(&Snapshot) -> Result<(), E>) -> E {
        // Subscribed before the first check, so that no change can fall between the two.
        let mut withdrawals = self.shared.withdrawals.subscribe();
        loop {
            if let Err(error) = check(&self.snapshot()) {
                return error;
            }
            let _ = tokio::time::timeout(RECHECK_INTERVAL, withdrawals.changed()).await;
        }
    }

    /// Runs `request` on the writer's draft, and answers once its changes and audit events are durable.
    ///
    /// `request` only changes the draft. Its commit may yet fail, so it must have no other effect.
    pub(crate) async fn commit<T: Send + 'static>(
        &self,
        request: impl FnOnce(&mut Draft<'_>) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        self.commit_as(Priority::Normal, None, request).await
    }

    /// The same, with a priority, and within the room that the queue has for `app`.
    pub(crate) async fn commit_as<T: Send + 'static>(
        &self,
        priority: Priority,
        app: Option<&str>,
        request: impl FnOnce(&mut Draft<'_>) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        self.writer.submit(priority, app, request).await
    }

    /// Commits one change that needs no decision.
    pub(crate) async fn apply(&self, change: StateChange) -> Result<(), Refusal> {
        self.commit(|draft| {
            draft.apply(change);
            Ok(())
        })
        .await
    }

    /// For an admin's signing in and taking away, and for what a start cannot do without.
    pub(crate) async fn commit_urgently<T: Send + 'static>(
        &self,
        request: impl FnOnce(&mut Draft<'_>) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        self.commit_as(Priority::Urgent, None, request).await
    }

    /// Turns the switch off in memory, without waiting for the writer. Returns how often it has been turned off.
    pub(crate) fn turn_switch_off(&self) -> u64 {
        let offs = self.shared.switch_offs.fetch_add(1, SeqCst) + 1;
        self.shared.withdrawals.send_replace(());
        self.shared.progress.send_modify(|_| {});
        offs
    }

    /// Queues an audit event without waiting for it. False if the queue is full.
    pub(crate) fn record_soon(&self, entry: AuditEntry) -> bool {
        self.writer.record_soon(entry)
    }

    /// Audits a refusal that was decided from a snapshot, without making the caller wait for the disk.
    pub(crate) fn audit_refusal(&self, mut refusal: Refusal) -> Refusal {
        let failures = &self.shared.failures;
        if let Some(entry) =
            refusal.entry.take().and_then(|entry| failures.admit(*entry, self.clock().read().wall))
            && !self.record_soon(entry.clone())
        {
            failures.count_unlisted(entry);
        }
        refusal
    }

    /// Waits until all that was queued before has been committed, or has failed to be.
    pub(crate) async fn catch_up(&self) {
        let _ = self.commit(|_| Ok(())).await;
    }

    pub(crate) async fn read<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Reader) -> Result<T, DbError> + Send + 'static,
    ) -> Result<T, Refusal> {
        self.read_for(&Subtree::Whole, query).await
    }

    pub(crate) async fn read_for<T: Send + 'static>(
        &self,
        subtree: &Subtree,
        query: impl FnOnce(&Reader) -> Result<T, DbError> + Send + 'static,
    ) -> Result<T, Refusal> {
        read_on(if *subtree == Subtree::Whole { &self.reader } else { &self.reader_for_apps }, query).await
    }

    pub(crate) async fn read_calls<T: Send + 'static>(
        &self,
        subtree: &Subtree,
        query: impl FnOnce(&Reader, &Keys) -> Result<T, DbError> + Send + 'static,
    ) -> Result<T, Refusal> {
        let reader = if *subtree == Subtree::Whole { &self.reader_for_calls } else { &self.reader_for_apps };
        let shared = self.shared.clone();
        read_on(reader, move |reader| query(reader, &shared.keys)).await
    }

    /// Reads on a connection of its own, so that short queries and the event stream do not wait behind it.
    pub(crate) async fn long_read<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Reader) -> Result<T, DbError> + Send + 'static,
    ) -> Result<T, Refusal> {
        let file = self.file.clone();
        self.run_exclusively(move || Ok(query(&Reader::open(&file)?)?)).await
    }

    /// Runs long or memory-hungry work, one piece at a time.
    pub(crate) async fn run_exclusively<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let lock = self.exclusive_work.clone().lock_owned().await;
        run_blocking(move || {
            // The lock moves into the task, which keeps running if the caller disconnects.
            let _lock = lock;
            work()
        })
        .await
    }

    /// Writes what has expired or was marked, sums up unlisted failures, and deletes nodes that ended a week ago.
    pub(crate) async fn tidy(&self) {
        // A failure is logged by the writer, and the next call tries again.
        self.summarize_failures().await;
        let is_saving = || self.shared.progress.borrow().problem.is_none();
        // Each commit sweeps a share of what had expired when this began.
        let began = self.clock().read().wall;
        while is_saving() && self.snapshot().state.tree.next_lapsed(began).is_some() {
            if self.commit(|_| Ok(())).await.is_err() {
                return;
            }
        }
        if !is_saving() || self.finish_marks().await.is_err() {
            return;
        }
        let retired_before = self.clock().read().wall.plus_seconds(-KEEP_ENDED_SECONDS);
        while self.read(move |reader| reader.has_retired_before(retired_before)).await.unwrap_or(false) {
            if self.apply(StateChange::Prune { retired_before }).await.is_err() {
                return;
            }
        }
    }

    async fn summarize_failures(&self) {
        let shared = self.shared.clone();
        let summarize = move |draft: &mut Draft<'_>| {
            shared.failures.take_summaries().for_each(|summary| draft.record(summary));
            Ok(())
        };
        let _ = self.commit(summarize).await;
    }

    /// Commits what is waiting and lets go of the data folder. Later changes are refused.
    pub(crate) async fn close(&self) {
        self.summarize_failures().await;
        self.writer.stop().await;
    }
}

/// Runs work that waits on the disk or grows with the tree, off the async threads.
pub(crate) async fn run_blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    tokio::task::spawn_blocking(work).await.map_err(Refusal::internal)?
}

async fn read_on<T: Send + 'static>(
    reader: &Arc<Mutex<Reader>>,
    query: impl FnOnce(&Reader) -> Result<T, DbError> + Send + 'static,
) -> Result<T, Refusal> {
    // Awaited here, so that waiting queries hold no threads.
    let reader = reader.clone().lock_owned().await;
    run_blocking(move || Ok(query(&reader)?)).await
}
