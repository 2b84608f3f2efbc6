//! Showing a change to a client's config, asking, and making it: for connect, disconnect and gate import.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use lanyard_client::Admin;
use lanyard_connect::{Connector, DiffSign, McpClient, Plan, PlannedChange};
use serde_json::json;

use crate::consent::{Consent, require_yes};
use crate::environment;
use crate::failure::Failure;
use crate::output::{inert, listed, show_json};
use crate::terminal::{show, tell};

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    consent: Consent,
    /// Where the client's secret and backups are kept [env: LANYARD_DATA_DIR] [default: lanyard in your data folder]
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,
}

impl Options {
    pub fn connector(&self) -> Result<Connector, Failure> {
        connector(self.data_dir.clone())
    }

    pub async fn offer(&self, plan: Plan, admin: &Admin, json: bool) -> Result<(), Failure> {
        let change = plan.change().clone();
        let is_wanted = !self.consent.dry_run && !change.is_empty();
        for line in describe(&change).iter().map(inert) {
            // A change that nobody could be shown is not made, and a script must learn that.
            if json { tell(line) } else { show(line).map_err(|error| Failure::Failed(error.to_string()))? }
        }
        if change.is_empty() {
            tell("Nothing needs to change.");
        }
        if is_wanted {
            require_yes(self.consent.yes, "Make this change?").await?;
        }
        let applied = if is_wanted { Some(plan.apply(admin).await?) } else { None };
        if let Some(applied) = &applied {
            let restart = change.client.map(|client| format!(" Restart {} to load it.", client.title()));
            tell(format_args!("Done.{}", restart.unwrap_or_default()));
            applied.backup.iter().for_each(|path| tell(format_args!("The file as it was: {}", inert(path))));
            if !applied.plain_copies.is_empty() {
                tell(
                    "These files still hold an imported key in plain text. Delete it there, or rotate the key:",
                );
                applied.plain_copies.iter().for_each(|path| tell(format_args!("  {}", inert(path))));
            }
        }
        if json {
            show_json(json!({ "change": change, "applied": applied }))?;
        }
        Ok(())
    }
}

pub fn connector(data_dir: Option<PathBuf>) -> Result<Connector, Failure> {
    Ok(Connector::new(&lanyard_server::data_dir(data_dir)?, &environment::url()?)?)
}

/// Lists the clients in `--help` and in the complaint about any other name.
pub fn client_parser() -> impl TypedValueParser<Value = McpClient> {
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
        lines.extend(parts.map(|(what, names)| format!("  {what}: {}", listed(names))));
    }
    lines.extend(change.steps.iter().cloned());
    lines.extend(change.file.iter().filter(|_| !change.lines.is_empty()).map(|file| format!("Edit {file}:")));
    for line in &change.lines {
        lines.push(format!("{} {}", if line.sign == DiffSign::Added { '+' } else { '-' }, line.text));
    }
    lines
}
