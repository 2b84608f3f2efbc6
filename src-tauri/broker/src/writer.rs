use std::sync::Arc;

use lanyard_policy::Reason;
use tokio::sync::{mpsc, oneshot};

use crate::Refusal;
use crate::audit::Entry;
use crate::broker::Core;
use crate::draft::Draft;
use crate::state::State;
use crate::store::{Store, Write};

/// Callers past this many wait their turn, so the queue cannot grow.
const QUEUE: usize = 1024;
const BATCH: usize = 256;

/// The one thread that changes anything. Whatever waits while it syncs shares the next commit.
#[derive(Clone)]
pub struct Writer(mpsc::Sender<Message>);

enum Message {
    Change(Job),
    /// Dropped once the database and the data folder are let go.
    Stop(oneshot::Sender<()>),
}

type Job = Box<dyn FnOnce(&mut Draft<'_>) -> Reply + Send>;
/// Told whether the commit held.
type Reply = Box<dyn FnOnce(bool)>;

impl Writer {
    pub fn start(core: Arc<Core>, store: Store) -> std::io::Result<Self> {
        let (sender, queue) = mpsc::channel(QUEUE);
        std::thread::Builder::new().name("writer".into()).spawn(move || run(&core, store, queue))?;
        Ok(Self(sender))
    }

    /// Applies `change`, and answers once it and its audit events are durable.
    pub async fn change<T: Send + 'static>(
        &self,
        change: impl FnOnce(&mut Draft<'_>) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let (reply, answer) = oneshot::channel();
        let job: Job = Box::new(move |draft| {
            let outcome = draft.attempt(change);
            // The caller may have hung up, which undoes nothing.
            Box::new(move |committed| drop(reply.send(if committed { outcome } else { Err(not_saved()) })))
        });
        self.0.send(Message::Change(job)).await.map_err(|_| stopped())?;
        answer.await.map_err(|_| stopped())?
    }

    /// Queues an event without waiting for it. False if the queue is full.
    pub fn record_soon(&self, entry: Entry) -> bool {
        let job: Job = Box::new(|draft| {
            draft.record(entry);
            Box::new(|_| ())
        });
        self.0.try_send(Message::Change(job)).is_ok()
    }

    /// Waits until all that was queued before has been committed, or has failed to be.
    pub async fn catch_up(&self) {
        let _ = self.change(|_| Ok(())).await;
    }

    pub async fn stop(&self) {
        let (stopping, stopped) = oneshot::channel();
        if self.0.send(Message::Stop(stopping)).await.is_ok() {
            let _ = stopped.await;
        }
    }
}

fn run(core: &Core, mut store: Store, mut queue: mpsc::Receiver<Message>) {
    let mut messages = Vec::new();
    let mut stops = Vec::new();
    while stops.is_empty() && queue.blocking_recv_many(&mut messages, BATCH) > 0 {
        let reading = core.clock.read();
        // Held until the replies are sent, so that nobody waits while what it alone holds is freed.
        let before = core.state.load_full();
        let mut draft = Draft::new(core, State::clone(&before), reading.wall);
        draft.sweep(reading.latest);
        let mut replies = Vec::new();
        for message in messages.drain(..) {
            match message {
                Message::Change(job) => replies.push(job(&mut draft)),
                Message::Stop(stop) => stops.push(stop),
            }
        }
        let (state, writes) = draft.finish();
        let committed = writes.is_empty() || commit(core, &mut store, state, &writes);
        if committed {
            core.clock.settle(reading);
        }
        for reply in replies {
            reply(committed);
        }
        if committed && !writes.is_empty() {
            // If this fails, the journal still holds everything, and the next commit tries again.
            let _ = store.fold_long_journal();
        }
    }
    store.close();
}

fn commit(core: &Core, store: &mut Store, state: State, writes: &[Write]) -> bool {
    let outcome = store.commit(writes, &core.keys);
    match &outcome {
        Ok(_) => {
            core.state.store(Arc::new(state));
            core.metrics.count_commit(writes);
        }
        Err(error) => {
            core.flood.count_unsaved(writes);
            // Once for each spell of failures, since the log may be on the disk that is full.
            if core.progress.borrow().is_saving {
                tracing::error!("changes cannot be saved: {error}");
            }
        }
    }
    core.progress.send_modify(|progress| {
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
