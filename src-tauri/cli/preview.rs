//! Prints the broker's preview of the credentials that a change would end.

use futures_util::{StreamExt, stream};
use lanyard_api::{Credential, CredentialKind, Preview, PreviewGroup};
use lanyard_client::Admin;
use serde_json::json;

use crate::chain::{holds_label, kind_label, state_label};
use crate::error::CliError;
use crate::output::{columns, comma_list, escape_controls, first_line, pluralize, print_json};
use crate::terminal;

const MAX_ROWS: usize = 20;
/// How many sign-ins are read past, to find the rows among them.
const MAX_SKIPPED: usize = 200;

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
    // Each command that a person runs signs them in, so their sign-ins get one line and no rows.
    let (sign_ins, groups): (Vec<_>, Vec<_>) =
        groups.iter().cloned().partition(|group| group.kind == CredentialKind::PersonToken);
    let sign_ins: usize = sign_ins.iter().map(|group| group.count).sum();
    let reads = ids.iter().take(MAX_ROWS + sign_ins.min(MAX_SKIPPED)).map(|id| admin.show_credential(id));
    let found: Vec<_> = stream::iter(reads).buffered(MAX_ROWS).collect().await;
    // One that cannot be read is only counted.
    let nodes = found.into_iter().flatten().map(|lineage| lineage.credential);
    let mut nodes: Vec<_> =
        nodes.filter(|node| node.exact_kind() != CredentialKind::PersonToken).take(MAX_ROWS).collect();
    let unlisted = count.saturating_sub(nodes.len() + sign_ins);
    nodes.sort_by_key(|node| node.created_at);
    let rows = nodes.iter().map(|node| {
        [kind_label(node), node.name.clone(), node.id.clone(), state_label(node), scopes_cell(node)]
    });
    let head = ["KIND", "NAME", "ID", "STATE", "SCOPE"].map(String::from);
    let mut lines = vec![format!("{} would end:", pluralize(*count, "live credential"))];
    if !nodes.is_empty() {
        lines.extend(columns(std::iter::once(head).chain(rows)).iter().map(|line| format!("  {line}")));
    }
    lines.extend((unlisted > 0).then(|| format!("  and {unlisted} more")));
    lines.extend((sign_ins > 0).then(|| format!("  {} of theirs", pluralize(sign_ins, "sign-in"))));
    let by_app: Vec<_> = groups.chunk_by(|one, next| one.app == next.app).collect();
    if unlisted > 0 || by_app.len() > 1 || groups.iter().any(|group| group.held_in.is_some()) {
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
