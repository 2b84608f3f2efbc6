//! Lanyard's decisions about scopes, calls and storage, as pure functions that give their reasons: no I/O, no clock, no async.

mod call;
mod claims;
mod coverage;
mod decide;
mod gate;
mod json;
mod narrowing;
mod reason;
mod route;
mod rules;
mod scope;
pub mod storage;

pub use call::{Call, CallCredential, ReadOnly, Rights, Target};
pub use claims::OutsideClaims;
pub use coverage::{Excess, Mode, covers, fits, fits_task_family};
pub use decide::{Context, Decision, decide, permits};
pub use gate::{CallScopes, Gate, GateError, spell_tool};
pub use json::{JsonError, MAX_JSON_DEPTH, check_json, checked_json_keys};
pub use narrowing::{Narrowing, given_up_at};
pub use reason::Reason;
pub use route::{
    RouteError, check_route, is_passed_method, lists_route, parse_route, stays_inside, tool_name,
};
pub use rules::{
    Arguments, CallKind, Fault, Findings, LocalServer, ROUTE_ARGUMENT, Rule, RuleCheck, RuleError,
    RuleSource, Rules, SimilarCalls, Subject, Value, Violation, escape_glob, is_path_glob, portable_path,
};
pub use scope::{Family, MAX_SCOPE_BYTES, MAX_SCOPES, Scope, ScopeError, ScopeSet};
