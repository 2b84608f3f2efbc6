//! The types of Lanyard's HTTP API, and a client for it. The CLI and the window reach a broker only this way.

mod admin;
pub mod api;
mod client;
pub mod outbound;
pub mod presets;
pub mod sample;
mod saving;

pub use admin::Admin;
pub use client::{Client, Error};
pub use saving::why_unwritable;
