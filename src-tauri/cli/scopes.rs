use lanyard_policy::{Scope, ScopeSet};

use crate::failure::Failure;
use crate::output::inert;
use crate::terminal::tell;

/// The `--scope` flags as one set.
pub fn set_of(scopes: Vec<Scope>) -> Result<ScopeSet, Failure> {
    for scope in scopes.iter().filter(|scope| scope.has_literal_star()) {
        tell(format_args!(
            "warning: in {}, * is a wildcard only as the whole of the last part",
            inert(scope)
        ));
    }
    ScopeSet::try_from(scopes).map_err(|error| Failure::Misused(format!("--scope: {error}")))
}
