//! What the black-box tests cannot reach: a clock that the test sets, a disk that fails, and a model to compare with.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::indexing_slicing)]

mod approvals;
mod disk;
mod expired_agents;
mod explanations;
mod formats;
mod issuers;
mod kept_requests;
mod large_trees;
mod model;
mod people;
mod permits;
mod runs;
mod scene;
mod secrets;
mod storage;
mod time;
