//! Checks of a request's fields that gates and secrets share. No message quotes a value, which could be a key.

use crate::model::Refusal;

pub(super) fn require(holds: bool, fault: &str) -> Result<(), Refusal> {
    if holds { Ok(()) } else { Err(Refusal::invalid(fault)) }
}

/// Checks the names of the variables that a `program`, such as "a server", is to get from the broker.
pub(super) fn check_inherit(names: &[String], program: &str) -> Result<(), Refusal> {
    require(
        names.iter().all(|name| is_variable_name(name)),
        "inherit: each must be a variable's name, with no value",
    )?;
    require(
        !names.iter().any(|name| is_lanyard_variable(name)),
        &format!("inherit: Lanyard's own variables can hold its keys, so {program} cannot inherit them"),
    )
}

pub(super) fn is_variable_name(name: &str) -> bool {
    !name.is_empty() && !name.contains(['=', '\0'])
}

/// In any case, since Windows ignores it.
pub(super) fn is_lanyard_variable(name: &str) -> bool {
    name.to_ascii_uppercase().starts_with("LANYARD_")
}
