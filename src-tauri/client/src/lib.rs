//! A client for Lanyard's HTTP API. The CLI and the window reach a broker only this way.

mod admin;
pub mod agentwrit;
mod audit_filter;
mod client;
mod key_release;
mod login;
pub mod presets;
mod proxy_reply;
mod refusals;
mod renewal;
mod request_body;
mod request_fields;
mod runs;
pub mod sample;
mod saving;

pub use admin::backup::SavedBackup;
pub use admin::{Admin, Argument, Arguments};
pub use client::{Client, Error, broker_url};
pub use lanyard_net::{ClientCertificate, ClientTls, TlsError};
pub use login::Login;
pub use proxy_reply::proxy_failure;
pub use refusals::{LikeRefusals, NodeRefusals, RefusalTally};
pub use renewal::RenewalSchedule;
pub use request_fields::{RequestField, argument_fields, cut_has_header};
pub use saving::why_unwritable;
