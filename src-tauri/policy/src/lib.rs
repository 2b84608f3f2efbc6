//! Lanyard's rules, as pure functions that give their reasons: no I/O, no clock, no async.

mod claims;
mod coverage;
mod edit;
mod json;
mod narrowing;
mod reason;
mod scope;
pub mod storage;

pub use claims::OutsideClaims;
pub use coverage::{Excess, Mode, covers, fits, fits_task_family};
pub use edit::{CallScopes, EditEvidence, Gate, GateError, may_edit};
pub use json::{JsonError, MAX_JSON_DEPTH, check_json, checked_json_keys};
pub use narrowing::{Narrowing, given_up_at};
pub use reason::Reason;
pub use scope::{Family, MAX_SCOPE_BYTES, MAX_SCOPES, Scope, ScopeError, ScopeSet};
