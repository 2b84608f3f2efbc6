//! Prints the broker's preview of the credentials that a change would end.

use futures_util::future::join_all;
use lanyard_api::{Credential, Preview, PreviewGroup};
use lanyard_client::Admin;
use serde_json::json;

use crate::chain::{holds_label, kind_label, state_label};
use crate::error::CliError;
use crate::output::{columns, comma_list, escape_controls, first_line, pluralize, print_json};
use crate::terminal;

const MAX_ROWS: usize = 20;

/// To standard output, as the result of `--dry-run`.
pub(crate) async fn print(admin: &Admin, preview: &Preview, json: bool) -> Result<(), CliError> {
    if json {
        return Ok(print_json(json!(preview))?);
    }
    Ok(describe(admin, preview).await.iter().try_for_each(terminal::print_line)?)
}

/// To standard error, before the question. It cannot fail, so a closed pipe never blocks a revocation.
pub(crate) async fn eprint(admin: &Admin, preview: &Preview) {
    describe(admin, preview).await.iter().for_each(terminal::eprint_line);
}

pub(crate) async fn describe(
    admin: &Admin,
    Preview { count, ids, notes, groups, held_keys }: &Preview,
) -> Vec<String> {
    let notes = notes.iter().map(escape_controls);
    if *count == 0 {
        return ["No live credential would end.".into()].into_iter().chain(notes).collect();
    }
    // One that cannot be read is only counted.
    let found = join_all(ids.iter().take(MAX_ROWS).map(|id| admin.show_credential(id))).await;
    let mut nodes: Vec<_> = found.into_iter().flatten().map(|lineage| lineage.credential).collect();
    nodes.sort_by_key(|node| node.created_at);
    let rows = nodes.iter().map(|node| {
        [kind_label(node), node.name.clone(), node.id.clone(), state_label(node), scopes_cell(node)]
    });
    let head = ["KIND", "NAME", "ID", "STATE", "SCOPE"].map(String::from);
    let mut lines = vec![format!("{} would end:", pluralize(*count, "live credential"))];
    lines.extend(columns(std::iter::once(head).chain(rows)).iter().map(|line| format!("  {line}")));
    lines.extend((*count > nodes.len()).then(|| format!("  and {} more", count - nodes.len())));
    let by_app: Vec<_> = groups.chunk_by(|one, next| one.app == next.app).collect();
    if *count > nodes.len() || by_app.len() > 1 || groups.iter().any(|group| group.held_in.is_some()) {
        lines.extend(by_app.into_iter().map(app_line));
    }
    lines.extend(notes);
    if !held_keys.is_empty() {
        let keys = escape_controls(comma_list(held_keys));
        lines.push(format!("Revoking does not take back the real keys that they hold: {keys}."));
    }
    lines
}

/// After the change has been made.
pub(crate) fn advise_on_held_keys(ending: &Preview) {
    for key in &ending.held_keys {
        terminal::eprint_line(escape_controls(format_args!(
            "The real key {key} was given out, and still works. Withdraw it at its source, and replace it with \
             `lanyard secret set {key} --releasable`."
        )));
    }
}

/// `Under reports: 2 agents, 1 delegate held in billing`.
fn app_line(groups: &[PreviewGroup]) -> String {
    let app = groups.first().and_then(|group| group.app.as_deref()).unwrap_or("no app");
    let counts = groups.iter().map(|PreviewGroup { kind, held_in, count, .. }| {
        let held = held_in.as_ref().map(|app| format!(" held in {app}")).unwrap_or_default();
        format!("{}{held}", pluralize(*count, &kind.to_string().replace('_', " ")))
    });
    escape_controls(format_args!("Under {app}: {}", comma_list(counts)))
}

/// A node can hold 64 long scopes, which would push the other rows and the question out of sight.
fn scopes_cell(node: &Credential) -> String {
    let all = holds_label(node);
    match first_line(&all) {
        start if start == all => all,
        start => format!("{start} ({})", pluralize(node.scope.iter().count(), "scope")),
    }
}
