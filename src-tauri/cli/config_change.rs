//! Showing a change to a client's config, asking, and making it: for connect, disconnect and gate import.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use lanyard_client::Admin;
use lanyard_connect::{ConnectPlan, Connector, DiffSign, McpClient, PlannedChange};
use serde_json::json;

use crate::confirm::{ConfirmFlags, require_yes};
use crate::environment;
use crate::error::CliError;
use crate::output::{comma_list, escape_controls, print_json};
use crate::terminal::{eprint_line, print_line};

#[derive(Args)]
pub(crate) struct ChangeFlags {
    #[command(flatten)]
    confirm: ConfirmFlags,
    /// Where the client's secret and backups are kept [env: LANYARD_DATA_DIR] [default: lanyard in your data folder]
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,
}

impl ChangeFlags {
    pub(crate) fn connector(&self) -> Result<Connector, CliError> {
        connector(self.data_dir.clone())
    }

    pub(crate) async fn confirm_and_apply(
        &self,
        plan: ConnectPlan,
        admin: &Admin,
        json: bool,
    ) -> Result<(), CliError> {
        let change = plan.change().clone();
        let is_wanted = !self.confirm.dry_run && !change.is_empty();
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
        if is_wanted {
            require_yes(self.confirm.yes, "Make this change?").await?;
        }
        let applied = if is_wanted { Some(plan.apply(admin).await?) } else { None };
        if let Some(applied) = &applied {
            let restart = change.client.map(|client| format!(" Restart {} to load it.", client.title()));
            eprint_line(format_args!("Done.{}", restart.unwrap_or_default()));
            applied
                .backup
                .iter()
                .for_each(|path| eprint_line(format_args!("The file as it was: {}", escape_controls(path))));
            if !applied.plain_copies.is_empty() {
                eprint_line(
                    "These files still hold an imported key in plain text. Delete it there, or rotate the key:",
                );
                applied
                    .plain_copies
                    .iter()
                    .for_each(|path| eprint_line(format_args!("  {}", escape_controls(path))));
            }
        }
        if json {
            print_json(json!({ "change": change, "applied": applied }))?;
        }
        Ok(())
    }
}

pub(crate) fn connector(data_dir: Option<PathBuf>) -> Result<Connector, CliError> {
    Ok(Connector::new(&lanyard_server::data_dir(data_dir)?, &environment::url()?)?)
}

/// Lists the clients in `--help`, and in the error for any other name.
pub(crate) fn client_parser() -> impl TypedValueParser<Value = McpClient> {
    PossibleValuesParser::new(McpClient::IDS).try_map(|id| id.parse::<McpClient>())
}

fn describe(change: &PlannedChange) -> Vec<String> {
    let mut lines = Vec::new();
    for imported in &change.gates {
        lines.push(format!("Add the gate {} for: {}", imported.gate, imported.runs));
        lines.extend(imported.cwd.iter().map(|cwd| format!("  Started in: {cwd}")));
        let parts = [
            ("Moved into the vault", &imported.stored),
            ("For you to store with `lanyard secret set`", &imported.missing),
            ("Kept readable, as settings", &imported.plain),
        ];
        let parts = parts.into_iter().filter(|(_, names)| !names.is_empty());
        lines.extend(parts.map(|(what, names)| format!("  {what}: {}", comma_list(names))));
    }
    lines.extend(change.steps.iter().cloned());
    lines.extend(change.file.iter().filter(|_| !change.lines.is_empty()).map(|file| format!("Edit {file}:")));
    for line in &change.lines {
        lines.push(format!("{} {}", if line.sign == DiffSign::Added { '+' } else { '-' }, line.text));
    }
    lines
}
