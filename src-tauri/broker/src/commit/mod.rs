//! How state changes: a request edits a draft, and one writer saves the draft and publishes it.

mod draft;
mod failure_limiter;
mod metrics;
mod shared;
mod store;
mod tokens;
mod writer;

pub(crate) use draft::Draft;
pub(crate) use shared::CommitProgress;
pub(crate) use store::{Store, run_blocking};
