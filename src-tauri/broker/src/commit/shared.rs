//! What the writer thread and every reader have in common.

use std::sync::atomic::AtomicU64;

use arc_swap::ArcSwap;
use lanyard_policy::Reason;
use tokio::sync::watch;

use super::failure_limiter::FailureLimiter;
use super::metrics::Metrics;
use crate::model::{Clock, Config, Refusal, State, StateChange};
use crate::vault::Keys;

pub(crate) struct Shared {
    pub config: Config,
    pub keys: Keys,
    pub clock: Clock,
    /// The state as of the last commit. Only the writer replaces it.
    pub state: ArcSwap<State>,
    /// See [`crate::model::Snapshot::switch_offs`].
    pub switch_offs: AtomicU64,
    pub progress: watch::Sender<CommitProgress>,
    /// Sent when something may have been taken away. Calls in flight wait on this, not on every commit.
    pub withdrawals: watch::Sender<()>,
    pub on_commit: CommitObserver,
    pub failures: FailureLimiter,
    pub metrics: Metrics,
}

/// Runs on the writer thread with the changes of each commit, once they are durable and published.
pub(crate) type CommitObserver = Box<dyn Fn(&[StateChange], &State) + Send + Sync>;

/// Sent after every commit, and when the switch is turned off.
#[derive(Clone, Copy)]
pub(crate) struct CommitProgress {
    /// The number of the last audit event.
    pub events: u64,
    pub problem: Option<SaveProblem>,
}

/// Why changes are not being saved.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SaveProblem {
    /// Only urgent commits are tried.
    DiskLow,
    ReserveSpent,
    Failing,
    OtherWriter,
}

impl SaveProblem {
    pub(crate) fn refusal(self) -> Refusal {
        let (detail, hint) = match self {
            Self::DiskLow => (
                "the data folder's disk is nearly full, so nothing new is granted or saved",
                "Free some room on it. An admin can still sign in, revoke, pause and turn remediation off",
            ),
            Self::ReserveSpent => (
                "the data folder's disk is full and its reserve is spent, so even a revocation may not be saved",
                "Free some room on it. Remediation can still be turned off, and stopping the broker stops every token",
            ),
            Self::Failing => (
                "a change could not be saved, so it was not made",
                "Check that the data folder's disk has room, then try again",
            ),
            Self::OtherWriter => (
                "another program has written to the database, so no change can be saved",
                "Stop every Lanyard that uses this data folder, then start one",
            ),
        };
        Refusal::new(Reason::Internal, detail).hint(hint)
    }
}
