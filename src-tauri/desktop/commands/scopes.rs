//! The policy's answers about scopes as they are typed. They advise: the broker judges for itself.

use lanyard_policy::{Mode, Scope, ScopeSet, fits, fits_task_family, given_up_at};
use serde::Serialize;
use ts_rs::TS;

use super::Reply;
use crate::command_error::FormField;

#[derive(Serialize, TS)]
pub struct Remark {
    /// Counted from 1.
    line: usize,
    /// False for a scope that is valid, but probably not what was meant.
    is_mistake: bool,
    message: String,
}

#[derive(Serialize, TS)]
pub struct Holding {
    /// The first step, counted from the top, that does not hold the scope.
    given_up_at: Option<usize>,
    edits_a_gate: bool,
}

#[tauri::command]
pub async fn review_scopes(text: String, ceiling: Option<ScopeSet>, mode: Mode) -> Vec<Remark> {
    let lines = text.lines().map(str::trim).zip(1..).filter(|(text, _)| !text.is_empty());
    let remark = |(text, line)| match judge(text, ceiling.as_ref(), mode) {
        Ok(scope) => warning(&scope).map(|message| Remark { line, is_mistake: false, message }),
        Err(message) => Some(Remark { line, is_mistake: true, message }),
    };
    lines.filter_map(remark).collect()
}

#[tauri::command]
pub async fn could_it(steps: Vec<ScopeSet>, scope: String, mode: Mode) -> Reply<Holding> {
    let scope: Scope = scope.parse().map_err(|error| FormField::Scopes.error(error))?;
    Ok(Holding { given_up_at: given_up_at(&steps, &scope, mode), edits_a_gate: scope.edits_a_gate() })
}

fn judge(text: &str, ceiling: Option<&ScopeSet>, mode: Mode) -> Result<Scope, String> {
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
