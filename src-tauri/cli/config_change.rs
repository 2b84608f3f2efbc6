//! Showing a change to a client's config, asking, and making it: for connect, disconnect and gate import.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use lanyard_client::Admin;
use lanyard_connect::{
    AppliedChange, ConnectPlan, Connector, DiffSign, ImportedGate, LeftServer, McpClient, PlannedChange,
};
use serde_json::json;

use crate::confirm::{ConfirmFlags, require_yes};
use crate::environment;
use crate::error::CliError;
use crate::output::{comma_list, escape_controls, print_json};
use crate::terminal::{Progress, eprint_line, print_line};

#[derive(Args)]
pub(crate) struct ChangeFlags {
    #[command(flatten)]
    pub confirm: ConfirmFlags,
    /// Where the client's secret and backups are kept [env: LANYARD_DATA_DIR] [default: lanyard in your data folder]
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,
}

impl ChangeFlags {
    pub(crate) async fn connector(&self) -> Result<Connector, CliError> {
        connector(self.data_dir.clone()).await
    }

    /// None if there was nothing to do, or this is a dry run.
    pub(crate) async fn confirm_and_apply(
        &self,
        plan: ConnectPlan,
        admin: &Admin,
        json: bool,
    ) -> Result<Option<AppliedChange>, CliError> {
        let change = plan.change().clone();
        let applied = self.show_and_apply(plan, admin, json).await?;
        if json {
            print_json(json!({ "change": change, "applied": applied }))?;
        }
        Ok(applied)
    }

    /// The same, but that with `json` it leaves standard output to its caller.
    pub(crate) async fn show_and_apply(
        &self,
        plan: ConnectPlan,
        admin: &Admin,
        json: bool,
    ) -> Result<Option<AppliedChange>, CliError> {
        let change = plan.change().clone();
        for line in describe(&change).iter().map(escape_controls) {
            // A closed pipe is an error here: the change was not shown, so it is not made, and a script must learn
            // that.
            if json {
                eprint_line(line)
            } else {
                print_line(line).map_err(|error| CliError::Failed(error.to_string()))?
            }
        }
        if change.is_empty() {
            eprint_line("Nothing needs to change.");
        }
        if self.confirm.dry_run || change.is_empty() {
            return Ok(None);
        }
        require_yes(self.confirm.yes, "Make this change?").await?;
        let progress =
            change.gates.iter().any(|gate| gate.is_tried).then(|| Progress::start("Trying each gate"));
        let applied = plan.apply(admin).await?;
        drop(progress);
        describe_applied(&change, &applied).iter().map(escape_controls).for_each(eprint_line);
        Ok(Some(applied))
    }
}

pub(crate) async fn connector(data_dir: Option<PathBuf>) -> Result<Connector, CliError> {
    let connector = Connector::new(&lanyard_server::data_dir(data_dir)?, &environment::url()?)?;
    Ok(connector.with_tls(environment::tls().await?))
}

/// Lists the clients in the error for any other name.
pub(crate) fn client_parser() -> impl TypedValueParser<Value = McpClient> {
    PossibleValuesParser::new(McpClient::IDS).try_map(|id| id.parse::<McpClient>())
}

fn describe(change: &PlannedChange) -> Vec<String> {
    let mut lines: Vec<_> = change.gates.iter().flat_map(describe_gate).collect();
    lines.extend(change.steps.iter().cloned());
    for in_file in change.lines.chunk_by(|one, next| one.file == next.file) {
        lines.extend(in_file.first().map(|line| format!("Edit {}:", line.file)));
        for line in in_file {
            lines.push(format!("{} {}", if line.sign == DiffSign::Added { '+' } else { '-' }, line.text));
        }
    }
    if change.gates.iter().any(|gate| gate.is_tried) {
        lines.push(
            "Each server is started through its gate first. If that fails, its entry stays as it is.".into(),
        );
    }
    if !change.restorable.is_empty() {
        let gates = comma_list(&change.restorable);
        lines.push(format!("Pass --restore to bring back what was there before Import, for: {gates}"));
    }
    lines
}

fn describe_gate(imported: &ImportedGate) -> Vec<String> {
    let verb = if imported.exists { "Use" } else { "Add" };
    let mut lines = vec![format!("{verb} the gate {} for: {}", imported.gate, imported.runs)];
    lines.extend(imported.cwd.iter().map(|cwd| format!("  Started in: {cwd}")));
    let parts = [
        ("Told of the open project, within", &imported.folders),
        ("Moved into the vault", &imported.stored),
        ("For you to store with `lanyard secret set`", &imported.missing),
        ("Kept readable, as settings", &imported.plain),
    ];
    let parts = parts.into_iter().filter(|(_, names)| !names.is_empty());
    lines.extend(parts.map(|(what, names)| format!("  {what}: {}", comma_list(names))));
    lines.extend(imported.notes.iter().map(|note| format!("  {note}")));
    lines
}

fn describe_applied(change: &PlannedChange, applied: &AppliedChange) -> Vec<String> {
    let mut lines = Vec::new();
    for LeftServer { server, why, sign_in } in &applied.left {
        lines.push(match sign_in {
            Some(gate) => format!(
                "Leaving {server} as it is, until its gate is signed in. Run `lanyard gate login {gate}`, then import it again."
            ),
            None => format!("Leaving {server} as it is, since it does not work through a gate: {why}"),
        });
    }
    if !applied.left.is_empty() && applied.left.len() == change.gates.len() {
        return lines;
    }
    let restart = change.client.map(|client| format!(" Restart {} to load it.", client.title()));
    lines.push(format!("Done.{}", restart.unwrap_or_default()));
    let sealed = if applied.is_sealed { ", encrypted (see `lanyard connect --open-backup`)" } else { "" };
    lines.extend(applied.backup.iter().map(|path| format!("The file as it was{sealed}: {path}")));
    if !applied.plain_copies.is_empty() {
        lines.push(
            "These files still hold an imported key in plain text. Delete it there, or rotate the key:"
                .into(),
        );
        lines.extend(applied.plain_copies.iter().map(|path| format!("  {path}")));
    }
    lines
}
