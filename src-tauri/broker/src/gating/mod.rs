//! What gates ask of the broker: their definitions and secrets, and whether a call may pass.

mod approvals;
mod calls;
mod definitions;
mod issuer_keys;
mod issuers;
mod rule;
mod secrets;
mod shown;
mod unsealed;
mod validity;
mod verdicts;

pub(crate) use approvals::Waiting;
pub use calls::{Pass, PendingEdit, Showing};
pub use definitions::GateRecord;
pub(crate) use issuers::IssuerRecord;
pub(crate) use rule::uses_left;
pub(crate) use secrets::SecretRecord;
pub use unsealed::Unsealed;
pub(crate) use validity::tool_name;
pub use validity::{HOP_BY_HOP, read_only_route};
