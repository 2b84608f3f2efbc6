//! Turns `--scope` flags into a set, with a warning for a `*` that is no wildcard.

use lanyard_policy::{Scope, ScopeSet};

use crate::error::CliError;
use crate::output::escape_controls;
use crate::terminal::eprint_line;

pub(crate) fn set_of(scopes: Vec<Scope>) -> Result<ScopeSet, CliError> {
    for scope in scopes.iter().filter(|scope| scope.has_literal_star()) {
        eprint_line(format_args!(
            "warning: in {}, * is a wildcard only as the whole of the last part",
            escape_controls(scope)
        ));
    }
    ScopeSet::try_from(scopes).map_err(|error| CliError::Usage(format!("--scope: {error}")))
}
