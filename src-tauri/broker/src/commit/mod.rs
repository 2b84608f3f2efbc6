//! How state changes: a request edits a draft, and one writer saves the draft and publishes it.

mod draft;
mod failure_limiter;
mod keyed_semaphore;
mod metrics;
mod people;
mod queue;
mod requests;
mod revoking;
mod shared;
mod store;
mod tokens;
mod writer;

pub(crate) use draft::Draft;
pub use keyed_semaphore::KeyedSemaphore;
pub(crate) use queue::Priority;
pub(crate) use revoking::Revoking;
pub(crate) use shared::CommitProgress;
pub(crate) use store::{Store, run_blocking};
