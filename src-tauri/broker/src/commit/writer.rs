//! The one thread that changes anything. All requests that arrive while it syncs share the next commit.

use std::sync::Arc;

use lanyard_policy::Reason;
use tokio::sync::{mpsc, oneshot};

use super::draft::Draft;
use super::shared::Shared;
use crate::db::Database;
use crate::model::{AuditEntry, Refusal, State, StateChange};

/// When this many requests are queued, further callers wait, so the queue cannot grow.
const QUEUE: usize = 1024;
const BATCH: usize = 256;

/// A handle to the thread's queue.
#[derive(Clone)]
pub(crate) struct Writer(mpsc::Sender<WriterMessage>);

enum WriterMessage {
    Run(Job),
    /// Dropped once the database and the data folder are let go.
    Stop(oneshot::Sender<()>),
}

type Job = Box<dyn FnOnce(&mut Draft<'_>) -> Completion + Send>;
/// Answers a job's caller, once it is known whether the commit was saved.
type Completion = Box<dyn FnOnce(bool)>;

impl Writer {
    pub(crate) fn start(shared: Arc<Shared>, database: Database) -> std::io::Result<Self> {
        let (sender, queue) = mpsc::channel(QUEUE);
        std::thread::Builder::new().name("writer".into()).spawn(move || run(&shared, database, queue))?;
        Ok(Self(sender))
    }

    /// Runs `request`, and answers once its changes are durable.
    pub(crate) async fn submit<T: Send + 'static>(
        &self,
        request: impl FnOnce(&mut Draft<'_>) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let (reply, answer) = oneshot::channel();
        let job: Job = Box::new(move |draft| {
            let outcome = draft.attempt(request);
            // The caller may have hung up, which undoes nothing.
            Box::new(move |committed| drop(reply.send(if committed { outcome } else { Err(not_saved()) })))
        });
        self.0.send(WriterMessage::Run(job)).await.map_err(|_| stopped())?;
        answer.await.map_err(|_| stopped())?
    }

    /// Queues an event without waiting for it. False if the queue is full.
    pub(crate) fn record_soon(&self, entry: AuditEntry) -> bool {
        let job: Job = Box::new(|draft| {
            draft.record(entry);
            Box::new(|_| ())
        });
        self.0.try_send(WriterMessage::Run(job)).is_ok()
    }

    pub(crate) async fn stop(&self) {
        let (stopping, stopped) = oneshot::channel();
        if self.0.send(WriterMessage::Stop(stopping)).await.is_ok() {
            let _ = stopped.await;
        }
    }
}

fn run(shared: &Shared, mut database: Database, mut queue: mpsc::Receiver<WriterMessage>) {
    let mut messages = Vec::new();
    let mut stops = Vec::new();
    while stops.is_empty() && queue.blocking_recv_many(&mut messages, BATCH) > 0 {
        let reading = shared.clock.read();
        // Held until the callers are answered, so that none waits while the old state is freed.
        let before = shared.state.load_full();
        let mut draft = Draft::new(
            &shared.config,
            &shared.keys,
            &shared.switch_offs,
            State::clone(&before),
            reading.wall,
        );
        draft.sweep(reading.latest);
        let mut completions = Vec::new();
        for message in messages.drain(..) {
            match message {
                WriterMessage::Run(job) => completions.push(job(&mut draft)),
                WriterMessage::Stop(stop) => stops.push(stop),
            }
        }
        let (state, changes) = draft.finish();
        let needs_saving = changes.iter().any(StateChange::is_stored);
        let committed = if needs_saving {
            save_and_publish(shared, &mut database, state, &changes)
        } else {
            shared.state.store(Arc::new(state));
            true
        };
        if committed {
            shared.clock.settle(reading);
        }
        for complete in completions {
            complete(committed);
        }
        if committed && needs_saving {
            // If this fails, the journal still holds everything, and the next commit tries again.
            let _ = database.checkpoint_if_long();
        }
    }
    database.close();
}

/// Readers see the new state only once it is durable. False if it could not be saved.
fn save_and_publish(shared: &Shared, database: &mut Database, state: State, changes: &[StateChange]) -> bool {
    let outcome = database.commit(changes, &shared.keys);
    match &outcome {
        Ok(_) => {
            shared.state.store(Arc::new(state));
            if changes.iter().any(StateChange::may_end_authority) {
                shared.withdrawals.send_replace(());
            }
            (shared.on_commit)(changes);
            shared.metrics.count_commit(changes);
        }
        Err(error) => {
            shared.failures.count_unsaved(changes);
            // Only the first of a run of failures is logged, since the log may be on the disk that is full.
            if shared.progress.borrow().is_saving {
                tracing::error!("changes cannot be saved: {error}");
            }
        }
    }
    shared.progress.send_modify(|progress| {
        progress.is_saving = outcome.is_ok();
        progress.events = *outcome.as_ref().unwrap_or(&progress.events);
    });
    outcome.is_ok()
}

fn not_saved() -> Refusal {
    Refusal::new(Reason::Internal, "the change could not be saved, so it was not made")
        .hint("Check that the data folder's disk has room, then try again")
}

fn stopped() -> Refusal {
    Refusal::new(Reason::Internal, "the broker is stopping").hint("Try again once it has started")
}
