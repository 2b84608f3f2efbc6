//! When one scope covers another.

use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use crate::{Family, Scope, ScopeSet};

/// How the broker was started.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    /// The default.
    Production,
    /// `--dev`: `*:*:*` covers every task scope, and a launch token need name no app.
    Development,
}

/// The scopes that were asked for and may not be had.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Excess(pub ScopeSet);

/// Whether a holder of `held` may do `wanted`. Every decision about scopes comes down to this.
pub fn covers(held: &Scope, wanted: &Scope, mode: Mode) -> bool {
    if held.is_universal() {
        return mode == Mode::Development && wanted.family() == Family::Task;
    }
    let [action, resource, identifier] = held.parts();
    let [wanted_action, wanted_resource, wanted_identifier] = wanted.parts();
    action == wanted_action
        && resource == wanted_resource
        && (identifier == wanted_identifier || identifier == "*")
}

/// Whether each member of `wanted` is covered by some member of `held`.
pub fn fits(wanted: &ScopeSet, held: &ScopeSet, mode: Mode) -> Result<(), Excess> {
    refuse_those(wanted, |scope| !held.iter().any(|holding| covers(holding, scope, mode)))
}

/// Whether `wanted` may stand at the top of a chain, where no parent bounds it.
pub fn fits_task_family(wanted: &ScopeSet, mode: Mode) -> Result<(), Excess> {
    refuse_those(wanted, |scope| {
        scope.family() != Family::Task || (scope.is_universal() && mode == Mode::Production)
    })
}

fn refuse_those(wanted: &ScopeSet, is_excess: impl Fn(&Scope) -> bool) -> Result<(), Excess> {
    let excess: Vec<Scope> = wanted.iter().filter(|scope| is_excess(scope)).cloned().collect();
    if excess.is_empty() {
        return Ok(());
    }
    Err(Excess(excess.try_into().unwrap_or_else(|_| wanted.clone())))
}
