//! The path of every call through a gate: identify, authenticate, precheck, authorize.
//!
//! It ends in a [`Permit`], which owns the request that was judged. The rules themselves are in
//! [`lanyard_policy::decide`]: this folder feeds it the current state, and acts on its decision.

mod asking;
mod attribution;
mod authorize;
mod caller;
mod edit;
mod explain;
mod gate_config;
mod local_server;
mod open_call;
mod permit;
mod pins;
mod rate_limit;
mod read;
mod recorder;
mod replay;
mod request;
mod rules;
mod secret_activity;
mod secret_tracker;
mod session;
mod sign_in;
mod similar;
mod verdict;
mod waiting;

pub(crate) use asking::WAIT_SECONDS;
pub use authorize::{Calls, Precheck};
pub use caller::{Caller, PresentedTokens};
pub(crate) use explain::{explain_gate, explain_scope};
pub use gate_config::GateConfig;
pub use open_call::{HttpRequestId, OpenCall};
pub use permit::{Authority, Permit};
pub(crate) use rate_limit::CallRates;
pub(crate) use recorder::Recorder;
pub(crate) use replay::replay;
pub use request::GateRequest;
pub(crate) use rules::is_narrowed_by_rules;
pub use secret_tracker::CommandRun;
pub(crate) use secret_tracker::SecretTracker;
pub(crate) use waiting::{Lapse, WaitingList};

pub use crate::model::RequestPreview;
