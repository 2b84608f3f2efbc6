//! Rules: limits on what a call's arguments may be.
//!
//! ```text
//! Rules in play ─ Subject ─▶ RuleCheck ─ Arguments, LocalServer ─▶ Findings ─▶ decide
//! ```
//!
//! An edit is decided more than once, the last time on the thread that also revokes. Arguments can be megabytes, and
//! paths need the disk. So the rules are checked beforehand, and `decide` reads only the [`Findings`].

mod arguments;
mod check;
mod findings;
mod form;
mod globs;
mod number;
mod paths;
mod patterns;
mod rule;
mod sentence;
mod similar;
mod subject;
mod value;

pub use arguments::{Arguments, ROUTE_ARGUMENT};
pub use check::RuleCheck;
pub use findings::{Fault, Findings, RuleSource, Violation};
pub use globs::{escape_glob, is_path_glob};
pub use paths::{LocalServer, portable_path};
pub use rule::{CallKind, Rule, RuleError, Rules};
pub use similar::SimilarCalls;
pub use subject::Subject;
pub use value::Value;

#[cfg(test)]
mod tests;
