use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::Instant;

use arc_swap::ArcSwap;
use lanyard_api::{MasterKeyHome, Time};
use parking_lot::Mutex;
use tokio::sync::watch;

use crate::draft::Draft;
use crate::flood::Flood;
use crate::gating::Waiting;
use crate::keys::{Digest, Keys};
use crate::metrics::Metrics;
use crate::nonces::Nonces;
use crate::signatures::Signatures;
use crate::state::State;
use crate::store::{Reader, StoreError};
use crate::writer::Writer;
use crate::{Clock, Config, Refusal, Verified};

const KEEP_ENDED_SECONDS: i64 = 7 * 86_400;

/// An open data folder. Clones are handles to the same broker.
#[derive(Clone)]
pub struct Broker {
    pub(crate) core: Arc<Core>,
    pub(crate) writer: Writer,
    pub(crate) reader: Arc<Mutex<Reader>>,
}

/// What the writer and the checks share.
pub(crate) struct Core {
    pub config: Config,
    pub keys: Keys,
    pub master_key: MasterKeyHome,
    pub edit_secrets: Vec<Digest>,
    pub clock: Clock,
    pub started: Instant,
    pub state: ArcSwap<State>,
    pub progress: watch::Sender<Progress>,
    /// How often the switch was turned off. It is outside `state` so that off never waits for the disk.
    pub switch_offs: AtomicU64,
    pub nonces: Nonces,
    pub flood: Flood,
    pub waiting: Waiting,
    pub signatures: Signatures,
    pub database: PathBuf,
    /// Held for work that takes long or much memory, so that it is done one at a time.
    pub slow_work: Arc<tokio::sync::Mutex<()>>,
    /// Held from reading the vault to saving it, so that of two changes the second sees the first.
    pub changing_vault: tokio::sync::Mutex<()>,
    pub metrics: Metrics,
}

#[derive(Clone, Copy)]
pub(crate) struct Progress {
    /// The number of the last audit event.
    pub events: u64,
    /// Whether the last commit held.
    pub is_saving: bool,
}

/// The state and the time that one check goes by.
pub(crate) struct Snapshot {
    pub state: Arc<State>,
    pub now: Time,
}

impl Broker {
    /// Call about once a second: settles expiries, sums up unlisted failures, and prunes what ended a week ago.
    pub async fn tidy(&self) {
        // A failure is logged by the writer, and the next call tries again.
        let _ = self
            .writer
            .change(|draft| {
                for summary in draft.core.flood.take_summaries() {
                    draft.record(summary);
                }
                Ok(())
            })
            .await;
        let cutoff = self.core.clock.read().wall.plus_seconds(-KEEP_ENDED_SECONDS);
        if self.read(move |reader| reader.has_retired_before(cutoff)).await.unwrap_or(false) {
            let prune = move |draft: &mut Draft<'_>| {
                draft.prune_retired_before(cutoff);
                Ok(())
            };
            let _ = self.writer.change(prune).await;
        }
    }

    /// Commits what is waiting and lets go of the data folder. Later changes are refused.
    pub async fn close(&self) {
        self.tidy().await;
        self.writer.stop().await;
    }

    pub(crate) fn snapshot(&self) -> Snapshot {
        // The clock comes first: once it has fallen back, the state that made that safe is already published.
        let now = self.core.clock.read().latest;
        Snapshot { state: self.core.state.load_full(), now }
    }

    /// Applies a change on behalf of `caller`, unless its token ended while the change was waiting.
    pub(crate) async fn change_as<T: Send + 'static>(
        &self,
        caller: &Verified,
        change: impl FnOnce(&mut Draft<'_>, &Verified) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let caller = caller.clone();
        self.writer
            .change(move |draft| {
                let caller = caller.again(draft.tree(), draft.now)?;
                change(draft, &caller)
            })
            .await
    }

    /// Audits a refusal that was decided from a snapshot, without making the caller wait for the disk.
    pub(crate) fn note(&self, mut refusal: Refusal) -> Refusal {
        if let Some(entry) = refusal.entry.take() {
            let may_be_listed =
                entry.refuses_a_known_caller() || self.core.flood.admits(self.core.clock.read().wall);
            let is_listed = may_be_listed && self.writer.record_soon(*entry);
            if !is_listed {
                self.core.flood.count_unlisted();
            }
        }
        refusal
    }

    pub(crate) async fn read<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Reader) -> Result<T, StoreError> + Send + 'static,
    ) -> Result<T, Refusal> {
        let reader = self.reader.clone();
        off_runtime(move || Ok(query(&reader.lock())?)).await
    }

    /// On a connection of its own, so that short queries and the event stream do not wait behind it.
    pub(crate) async fn read_at_length<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Reader) -> Result<T, StoreError> + Send + 'static,
    ) -> Result<T, Refusal> {
        let database = self.core.database.clone();
        self.in_turn(move || Ok(query(&Reader::open(&database)?)?)).await
    }

    /// The work holds the turn itself, since it runs on when its caller hangs up.
    pub(crate) async fn in_turn<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let turn = self.core.slow_work.clone().lock_owned().await;
        off_runtime(move || {
            let _turn = turn;
            work()
        })
        .await
    }
}

/// For work that waits on the disk or grows with the tree.
pub(crate) async fn off_runtime<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    tokio::task::spawn_blocking(work).await.map_err(Refusal::internal)?
}
