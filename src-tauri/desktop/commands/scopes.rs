//! The policy's answers about scopes as they are typed. They advise: the broker judges for itself.

use lanyard_policy::{Mode, Scope, ScopeSet, fits, fits_task_family, given_up_at};
use serde::{Deserialize, Serialize};
use ts_rs::TS;

use super::CommandResult;
use crate::command_error::FormField;

#[derive(Serialize, TS)]
pub(crate) struct ScopeLint {
    /// Counted from 1.
    line: usize,
    /// False for a scope that is valid, but probably not what was meant.
    is_mistake: bool,
    message: String,
}

#[derive(Deserialize, TS)]
pub(crate) struct TypedScopes {
    /// One scope on each line.
    text: String,
    ceiling: Option<ScopeSet>,
    mode: Mode,
}

#[tauri::command]
pub(crate) async fn review_scopes(typed: TypedScopes) -> CommandResult<Vec<ScopeLint>> {
    let TypedScopes { text, ceiling, mode } = typed;
    let lines = text.lines().map(str::trim).zip(1..).filter(|(text, _)| !text.is_empty());
    let lint = |(text, line)| match parse_within(text, ceiling.as_ref(), mode) {
        Ok(scope) => warning(&scope).map(|message| ScopeLint { line, is_mistake: false, message }),
        Err(message) => Some(ScopeLint { line, is_mistake: true, message }),
    };
    Ok(lines.filter_map(lint).collect())
}

/// The first of `steps`, counted from the top, that does not hold `scope`. For a broker that cannot `explain`.
#[tauri::command]
pub(crate) async fn compare_scopes(
    steps: Vec<ScopeSet>,
    scope: String,
    mode: Mode,
) -> CommandResult<Option<usize>> {
    let scope: Scope = scope.parse().map_err(|error| FormField::Scopes.error(error))?;
    Ok(given_up_at(&steps, &scope, mode))
}

fn parse_within(text: &str, ceiling: Option<&ScopeSet>, mode: Mode) -> Result<Scope, String> {
    let scope = text.parse::<Scope>().map_err(|error| error.to_string())?;
    let alone = ScopeSet::from(scope.clone());
    if fits_task_family(&alone, mode).is_err() {
        return Err(if scope.is_universal() {
            format!("{scope} works only in development mode; name the scopes that are needed")
        } else {
            "the actions admin and app are Lanyard's own, and no agent may hold them".into()
        });
    }
    if ceiling.is_some_and(|ceiling| fits(&alone, ceiling, mode).is_err()) {
        return Err(format!("{scope} is above this app's ceiling"));
    }
    Ok(scope)
}

fn warning(scope: &Scope) -> Option<String> {
    let warning =
        || format!("in {scope}, a * is an ordinary character. It is a wildcard only as the whole last part");
    scope.has_literal_star().then(warning)
}
