//! Collects the lines of calls that have ended, and writes them a batch at a time. No call waits for this.

use std::collections::{HashMap, HashSet, VecDeque};
use std::mem::take;
use std::sync::Arc;
use std::time::Duration;

use lanyard_api::{CallOutcome, RecordedCall, Time};
use parking_lot::Mutex;
use tokio::runtime::Handle;

use super::secret_tracker::SecretTracker;
use crate::commit::{Priority, Store};
use crate::model::CallLine;

const DELAY: Duration = Duration::from_millis(200);
/// An admin's revocation waits for one batch at worst.
const BATCH_LINES: usize = 500;
const BATCH_BYTES: usize = 2 << 20;
/// What one owner's unwritten lines may take of memory. Its allowed edits have as much again.
const OWNER_BYTES: usize = 8 << 20;

pub(crate) struct Recorder {
    pub(super) store: Store,
    pub(super) secrets: Arc<SecretTracker>,
    /// A call can end on a thread that is not the runtime's.
    runtime: Handle,
    unwritten: Mutex<Unwritten>,
    writing: tokio::sync::Mutex<()>,
}

#[derive(Default)]
struct Unwritten {
    lines: VecDeque<CallLine>,
    bytes: HashMap<(String, bool), usize>,
    dropped: u64,
    /// What has been taken for writing so far.
    taken: Progress,
    is_scheduled: bool,
    last_arrival: i64,
    /// The calls that were written before their end, and have not ended.
    running: HashSet<i64>,
}

/// Running totals.
#[derive(Clone, Copy, Default)]
struct Progress {
    lines: u64,
    dropped: u64,
}

impl Recorder {
    pub(crate) fn new(store: Store, secrets: Arc<SecretTracker>) -> Self {
        Self {
            store,
            secrets,
            runtime: Handle::current(),
            unwritten: Mutex::default(),
            writing: Default::default(),
        }
    }

    /// The time of a call that arrives now. It is moved on by a microsecond if another call has it.
    pub(super) fn arrival(&self) -> Time {
        let (now, mut unwritten) = (self.store.clock().read().wall.micros(), self.unwritten.lock());
        let is_taken = (0..1_000_000).contains(&(unwritten.last_arrival - now));
        unwritten.last_arrival = if is_taken { unwritten.last_arrival + 1 } else { now };
        Time::from_micros(unwritten.last_arrival)
    }

    pub(super) fn note_running(&self, at: Time) {
        self.unwritten.lock().running.insert(at.micros());
    }

    /// The stored line of a call that still runs says how it would stand after a crash. This makes it say what is so.
    pub(crate) fn mark_if_running(&self, call: &mut RecordedCall) {
        if self.unwritten.lock().running.contains(&call.at.micros()) {
            (call.running, call.outcome) = (true, CallOutcome::Unknown.into());
        }
    }

    pub(super) fn push(self: &Arc<Self>, line: CallLine) {
        let mut unwritten = self.unwritten.lock();
        unwritten.running.remove(&line.call.at.micros());
        unwritten.add(line);
        if !std::mem::replace(&mut unwritten.is_scheduled, true) {
            let recorder = self.clone();
            self.runtime.spawn(async move {
                tokio::time::sleep(DELAY).await;
                recorder.unwritten.lock().is_scheduled = false;
                recorder.flush().await;
            });
        }
    }

    /// Writes the lines of all calls that ended before now. It runs on if its caller goes.
    pub(crate) async fn flush(self: &Arc<Self>) {
        let recorder = self.clone();
        let _ = self.runtime.spawn(async move { recorder.write_all().await }).await;
    }

    async fn write_all(&self) {
        // Fixed before the wait. Otherwise each flush in the queue would find a flood's new lines, and the queue grow.
        let goal = self.unwritten.lock().end();
        let _writing = self.writing.lock().await;
        loop {
            let Some((lines, dropped)) = self.unwritten.lock().next_batch(goal) else { return };
            let (count, edits) =
                (lines.len(), Vec::from_iter(lines.iter().filter(|line| line.is_allowed_edit()).cloned()));
            // Ahead of grants, so that a flood of those does not hold the record back.
            let writing = self.store.commit_as(Priority::Early, Some("calls"), move |draft| {
                draft.put_calls(lines, dropped);
                Ok(())
            });
            if writing.await.is_err() {
                // How an edit ended is worth another try.
                let mut unwritten = self.unwritten.lock();
                unwritten.dropped += dropped + (count - edits.len()) as u64;
                return edits.into_iter().for_each(|line| unwritten.add(line));
            }
        }
    }
}

impl Unwritten {
    fn add(&mut self, line: CallLine) {
        let held = self.bytes.entry((line.owner.clone(), line.is_allowed_edit())).or_default();
        if *held >= OWNER_BYTES {
            self.dropped += 1;
        } else {
            *held += line.bytes();
            self.lines.push_back(line);
        }
    }

    /// Where `taken` will stand once all that is here now has been taken.
    fn end(&self) -> Progress {
        Progress {
            lines: self.taken.lines + self.lines.len() as u64,
            dropped: self.taken.dropped + self.dropped,
        }
    }

    /// The oldest lines, and how many have been dropped since the last batch. None once `goal` has been reached.
    fn next_batch(&mut self, goal: Progress) -> Option<(Vec<CallLine>, u64)> {
        if self.taken.lines >= goal.lines && self.taken.dropped >= goal.dropped {
            return None;
        }
        let (mut batch, mut bytes) = (Vec::new(), 0);
        while batch.len() < BATCH_LINES
            && bytes < BATCH_BYTES
            && let Some(line) = self.lines.pop_front()
        {
            bytes += line.bytes();
            self.bytes
                .entry((line.owner.clone(), line.is_allowed_edit()))
                .and_modify(|held| *held -= line.bytes());
            batch.push(line);
        }
        self.bytes.retain(|_, held| *held > 0);
        self.taken.lines += batch.len() as u64;
        self.taken.dropped += self.dropped;
        Some((batch, take(&mut self.dropped)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn add(unwritten: &mut Unwritten, count: usize) {
        let line = CallLine::arrived(Time::from_micros(0), lanyard_api::CallRoute::Mcp, None);
        (0..count).for_each(|_| unwritten.add(line.clone()));
    }

    #[test]
    fn flushes_that_queued_together_do_not_write_what_a_flood_adds_meanwhile() {
        let mut unwritten = Unwritten::default();
        add(&mut unwritten, 3 * BATCH_LINES);
        let goals = [unwritten.end(); 2];
        let batches = goals.map(|goal| {
            let during_a_flood = || unwritten.next_batch(goal).inspect(|_| add(&mut unwritten, BATCH_LINES));
            std::iter::from_fn(during_a_flood).take(10).count()
        });
        assert_eq!(batches, [3, 0]);
        assert_eq!(unwritten.lines.len(), 3 * BATCH_LINES);
    }

    #[test]
    fn a_count_of_dropped_lines_is_written_even_with_no_line() {
        let mut unwritten = Unwritten { dropped: 7, ..Unwritten::default() };
        let goal = unwritten.end();
        assert!(matches!(unwritten.next_batch(goal), Some((lines, 7)) if lines.is_empty()));
        assert!(unwritten.next_batch(goal).is_none());
    }
}
