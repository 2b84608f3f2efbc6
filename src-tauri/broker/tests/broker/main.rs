//! What the black-box tests cannot reach: a clock that the test sets, and a disk that fails.
#![allow(clippy::unwrap_used, clippy::indexing_slicing)]

mod disk;
mod scene;
mod time;
