//! The one thread that changes anything. All requests that arrive while it syncs share the next commit.

use std::sync::Arc;

use lanyard_policy::Reason;
use tokio::sync::{Semaphore, oneshot, watch};

use super::draft::Draft;
use super::keyed_semaphore::KeyedSemaphore;
use super::queue::{Batch, Priority, Queue};
use super::shared::{SaveProblem, Shared};
use crate::db::{Database, DbError};
use crate::model::{AuditEntry, Refusal, State, StateChange};

/// When an app has this many requests queued, its further ones wait outside the queue.
const QUEUED_FOR_AN_APP: usize = 256;
/// For events that nobody waits for.
const QUEUED_EVENTS: usize = 1024;

/// A handle to the thread. It stops once every handle is dropped.
#[derive(Clone)]
pub(crate) struct Writer(Arc<WriterInner>);

struct WriterInner {
    queue: Arc<Queue<Job>>,
    room_for_apps: KeyedSemaphore,
    room_for_events: Arc<Semaphore>,
    /// Its sender is dropped once the database and the data folder are let go.
    running: watch::Receiver<()>,
}

type Job = Box<dyn FnOnce(&mut Draft<'_>) -> Completion + Send>;
/// Answers a job's caller, once it is known whether the commit was saved.
type Completion = Box<dyn FnOnce(Option<SaveProblem>)>;

impl Writer {
    pub(crate) fn start(shared: Arc<Shared>, mut database: Database) -> std::io::Result<Self> {
        let (queue, (alive, running)) = (Arc::new(Queue::new()), watch::channel(()));
        let jobs = queue.clone();
        std::thread::Builder::new().name("writer".into()).spawn(move || {
            while let Some(batch) = jobs.next_batch() {
                run(&shared, &mut database, batch);
            }
            database.close();
            drop(alive);
        })?;
        Ok(Self(Arc::new(WriterInner {
            queue,
            room_for_apps: KeyedSemaphore::new(QUEUED_FOR_AN_APP),
            room_for_events: Arc::new(Semaphore::new(QUEUED_EVENTS)),
            running,
        })))
    }

    /// Runs `request`, and answers once its changes are durable. Callers under no app share one app's room.
    pub(crate) async fn submit<T: Send + 'static>(
        &self,
        priority: Priority,
        app: Option<&str>,
        request: impl FnOnce(&mut Draft<'_>) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let room = match priority {
            Priority::Urgent => None,
            // A key of its own, so that an app's revocation does not wait for room behind its grants.
            Priority::Early => Some(self.0.room_for_apps.of(&format!("early {}", app.unwrap_or_default()))),
            Priority::Normal | Priority::Unawaited => Some(self.0.room_for_apps.of(app.unwrap_or_default())),
        };
        let permit = match room {
            Some(room) => room.acquire_owned().await.ok(),
            None => None,
        };
        let (reply, answer) = oneshot::channel();
        let job: Job = Box::new(move |draft| {
            drop(permit);
            let outcome = draft.attempt(request);
            // The caller may have hung up, which undoes nothing.
            Box::new(move |problem| {
                drop(reply.send(problem.map_or(outcome, |problem| Err(problem.refusal()))))
            })
        });
        // A closed queue drops the job, and so the sender of its answer.
        self.0.queue.push(priority, job);
        answer.await.map_err(|_| stopped())?
    }

    /// Queues an event without waiting for it. False if too many are queued.
    pub(crate) fn record_soon(&self, entry: AuditEntry) -> bool {
        let Ok(permit) = self.0.room_for_events.clone().try_acquire_owned() else { return false };
        let job: Job = Box::new(|draft| {
            drop(permit);
            draft.record(entry);
            Box::new(|_| ())
        });
        self.0.queue.push(Priority::Unawaited, job)
    }

    /// Commits what is queued, and lets go of the database.
    pub(crate) async fn stop(&self) {
        self.0.queue.close();
        let _ = self.0.running.clone().changed().await;
    }
}

impl Drop for WriterInner {
    fn drop(&mut self) {
        self.queue.close();
    }
}

fn run(shared: &Shared, database: &mut Database, Batch { jobs, is_urgent }: Batch<Job>) {
    if !is_urgent {
        database.reserve().refill();
    }
    let is_disk_low = !database.reserve().has_room_beside();
    let reading = shared.clock.read();
    // Held until the callers are answered, so that none waits while the old state is freed.
    let before = shared.state.load_full();
    let mut draft = Draft::new(shared, State::clone(&before), reading.wall, is_urgent, is_disk_low);
    let is_swept = draft.sweep(reading.latest);
    let completions: Vec<_> = jobs.into_iter().map(|job| job(&mut draft)).collect();
    let (state, changes) = draft.finish();

    let needs_saving = changes.iter().any(StateChange::is_stored);
    let saved = match (needs_saving, is_urgent) {
        (false, _) => Ok(None),
        (true, true) => database
            .commit_with_reserve(&changes, &shared.keys)
            .map(Some)
            .map_err(|error| failed(shared, &error)),
        (true, false) if is_disk_low => Err(disk_problem(database)),
        (true, false) => {
            database.commit(&changes, &shared.keys).map(Some).map_err(|error| failed(shared, &error))
        }
    };
    match saved {
        Ok(_) => {
            publish(shared, state, &changes);
            if is_swept {
                shared.clock.settle(reading);
            }
        }
        Err(_) => shared.failures.count_unsaved(&changes),
    }
    report(shared, saved, is_disk_low.then(|| disk_problem(database)));
    for complete in completions {
        complete(saved.err());
    }
    if matches!(saved, Ok(Some(_))) && !is_disk_low {
        // If this fails, the journal still holds everything, and the next commit tries again.
        let _ = database.checkpoint_if_long();
    }
}

/// Readers see the new state only once it is durable.
fn publish(shared: &Shared, state: State, changes: &[StateChange]) {
    let state = Arc::new(state);
    shared.state.store(state.clone());
    if changes.iter().any(StateChange::may_end_authority) {
        shared.withdrawals.send_replace(());
    }
    if changes.iter().any(StateChange::is_stored) {
        (shared.on_commit)(changes, &state);
        shared.metrics.count_commit(changes);
    }
}

/// `saved` holds the number of the last audit event, if there was anything to save.
fn report(shared: &Shared, saved: Result<Option<u64>, SaveProblem>, disk: Option<SaveProblem>) {
    shared.progress.send_if_modified(|progress| {
        let before = progress.problem;
        progress.problem = match saved {
            Err(SaveProblem::OtherWriter) => Some(SaveProblem::OtherWriter),
            _ if disk.is_some() => disk,
            Err(problem) => Some(problem),
            Ok(Some(_)) => None,
            // Only a commit that is saved shows that a failure is over.
            Ok(None) => {
                before.filter(|problem| !matches!(problem, SaveProblem::DiskLow | SaveProblem::ReserveSpent))
            }
        };
        if let Some(problem) = disk.filter(|_| before != disk) {
            tracing::warn!("{}", problem.refusal().with_hint());
        }
        progress.events = saved.ok().flatten().unwrap_or(progress.events);
        saved != Ok(None) || progress.problem != before
    });
}

fn disk_problem(database: &Database) -> SaveProblem {
    if database.reserve().is_spent() { SaveProblem::ReserveSpent } else { SaveProblem::DiskLow }
}

fn failed(shared: &Shared, error: &DbError) -> SaveProblem {
    // Only the first of a run of failures is logged, since the log may be on the disk that is full.
    if shared.progress.borrow().problem.is_none() {
        tracing::error!("changes cannot be saved: {error}");
    }
    if matches!(error, DbError::OtherWriter) { SaveProblem::OtherWriter } else { SaveProblem::Failing }
}

fn stopped() -> Refusal {
    Refusal::new(Reason::Internal, "the broker is stopping").hint("Try again once it has started")
}
