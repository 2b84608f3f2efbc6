//! The writer's queue, in which taking away goes ahead of granting.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

/// The most jobs that share a commit. An urgent one waits for one such batch at worst.
const BATCH: usize = 256;
/// A revocation can rewrite hundreds of rows, so a batch takes fewer of those.
const EARLY_IN_A_BATCH: usize = 8;

/// How long a job that nobody waits for may wait for others. Each commit adds tens of KiB to the journal.
const LINGER: Duration = Duration::from_millis(50);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Priority {
    /// An admin signs in or takes something away. Only these may use the disk's reserve.
    Urgent,
    /// An app or an agent takes something away.
    Early,
    Normal,
    /// Nobody waits for it. It keeps its place among the normal ones, but starts no commit at once.
    Unawaited,
}

pub(super) struct Queue<J> {
    lanes: Mutex<Lanes<J>>,
    changed: Condvar,
}

/// One list of jobs for each priority.
struct Lanes<J> {
    urgent: VecDeque<J>,
    early: VecDeque<J>,
    normal: VecDeque<J>,
    /// Set while all the normal jobs are unawaited.
    linger_until: Option<Instant>,
    is_closed: bool,
}

pub(super) struct Batch<J> {
    pub jobs: Vec<J>,
    /// Urgent jobs never share a commit with others, which could fail it or spend the reserve.
    pub is_urgent: bool,
}

impl<J> Queue<J> {
    pub(super) fn new() -> Self {
        let lanes = Lanes {
            urgent: VecDeque::new(),
            early: VecDeque::new(),
            normal: VecDeque::new(),
            linger_until: None,
            is_closed: false,
        };
        Self { lanes: Mutex::new(lanes), changed: Condvar::new() }
    }

    /// False if the queue is closed, and the job was dropped.
    pub(super) fn push(&self, priority: Priority, job: J) -> bool {
        let mut lanes = self.lanes.lock();
        match priority {
            _ if lanes.is_closed => return false,
            Priority::Urgent => lanes.urgent.push_back(job),
            Priority::Early => lanes.early.push_back(job),
            Priority::Normal => {
                lanes.linger_until = None;
                lanes.normal.push_back(job);
            }
            Priority::Unawaited => {
                if lanes.normal.is_empty() {
                    lanes.linger_until = Some(Instant::now() + LINGER);
                }
                lanes.normal.push_back(job);
            }
        }
        self.changed.notify_one();
        true
    }

    pub(super) fn close(&self) {
        self.lanes.lock().is_closed = true;
        self.changed.notify_one();
    }

    /// Waits for jobs. None once the queue is closed and empty.
    pub(super) fn next_batch(&self) -> Option<Batch<J>> {
        let take =
            |lane: &mut VecDeque<J>, most: usize| lane.drain(..most.min(lane.len())).collect::<Vec<_>>();
        let mut lanes = self.lanes.lock();
        loop {
            if !lanes.urgent.is_empty() {
                return Some(Batch { jobs: take(&mut lanes.urgent, BATCH), is_urgent: true });
            }
            let may_linger = lanes.early.is_empty() && lanes.normal.len() < BATCH && !lanes.is_closed;
            if let Some(until) = lanes.linger_until.filter(|&until| may_linger && Instant::now() < until) {
                self.changed.wait_until(&mut lanes, until);
                continue;
            }
            let mut jobs = take(&mut lanes.early, EARLY_IN_A_BATCH);
            jobs.extend(take(&mut lanes.normal, BATCH));
            if !jobs.is_empty() {
                return Some(Batch { jobs, is_urgent: false });
            }
            if lanes.is_closed {
                return None;
            }
            self.changed.wait(&mut lanes);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn urgent_jobs_go_first_and_alone_and_early_ones_starve_nobody() {
        let queue = Queue::new();
        for (priority, job, count) in
            [(Priority::Normal, 'n', 300), (Priority::Early, 'e', 20), (Priority::Urgent, 'u', 2)]
        {
            assert!((0..count).all(|_| queue.push(priority, job)));
        }
        queue.close();
        assert!(!queue.push(Priority::Urgent, 'x'));
        let batches: Vec<_> = std::iter::from_fn(|| queue.next_batch())
            .map(|batch| (String::from_iter(batch.jobs), batch.is_urgent))
            .collect();
        let batch = |early, normal| ("e".repeat(early) + &"n".repeat(normal), false);
        assert_eq!(batches, [("uu".into(), true), batch(8, 256), batch(8, 44), batch(4, 0)]);
    }
}
