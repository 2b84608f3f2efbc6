//! Calls through gates.

mod approvals;
mod authorize;
mod gate_config;
mod rule;
mod spelling;
mod verdicts;

pub use crate::model::GateRecord;
pub(crate) use approvals::Waiting;
pub use authorize::{Calls, Pass, PendingEdit, Showing};
pub use gate_config::Unsealed;
pub(crate) use spelling::tool_name;
pub use spelling::{HOP_BY_HOP, read_only_route};
