//! The path of every call through a gate: identify, authenticate, precheck, authorize.
//!
//! It ends in a [`Permit`], which owns the request that was judged. The rules themselves are in
//! [`lanyard_policy::decide`]: this folder feeds it the current state, and acts on its decision.

mod authorize;
mod caller;
mod edit;
mod explain;
mod gate_config;
mod pending;
mod permit;
mod rate_limit;
mod read;
mod request;
mod verdict;
mod waiting;

pub use authorize::{Calls, Precheck};
pub use caller::{Caller, PresentedTokens};
pub(crate) use explain::{explain_gate, explain_scope};
pub use gate_config::GateConfig;
pub(crate) use pending::{Lapse, PendingRequest, WAIT_SECONDS};
pub use permit::{Authority, Permit};
pub(crate) use rate_limit::CallRates;
pub use request::{GateRequest, RequestPreview};
pub(crate) use waiting::WaitingList;
