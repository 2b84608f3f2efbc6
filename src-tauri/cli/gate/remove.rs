//! `lanyard gate remove`. A person at a terminal sees what ends with the gate, and is asked. A script is not.

use clap::Args;
use lanyard_api::{AppStatus, GateRemoval};
use lanyard_client::Admin;
use lanyard_policy::Gate;
use serde_json::json;

use crate::confirm::{ConfirmFlags, require_yes};
use crate::error::CliError;
use crate::output::{comma_list, escape_controls, print_json};
use crate::terminal::{eprint_line, is_interactive, print_line};
use crate::{admin, preview};

const NO_PREVIEW: &str = "This broker is too old to say what ends with a gate. Its edit tokens, approvals and \
                          identity providers may still work at a new gate of this name";

#[derive(Args)]
pub(crate) struct Arguments {
    /// The gate's name
    name: Gate,
    #[command(flatten)]
    confirm: ConfirmFlags,
}

pub(crate) async fn run(Arguments { name, confirm }: Arguments, json: bool) -> Result<(), CliError> {
    let admin = admin::connect().await?;
    if confirm.dry_run {
        let removal =
            fetch_preview(&admin, &name).await?.ok_or_else(|| CliError::Failed(NO_PREVIEW.into()))?;
        if json {
            return Ok(print_json(removal)?);
        }
        return Ok(describe(&admin, &removal).await.iter().try_for_each(print_line)?);
    }
    if is_interactive() && !json && !confirm.yes {
        match fetch_preview(&admin, &name).await? {
            Some(removal) => describe(&admin, &removal).await.iter().for_each(eprint_line),
            None => eprint_line(format_args!("{NO_PREVIEW}.")),
        }
        require_yes(false, &format!("Remove the gate {name}?")).await?;
    }
    remove(&admin, &name).await?;
    if json {
        print_json(json!({ "removed": name }))?;
    }
    Ok(())
}

/// None if the broker has the gate, but no route to preview its removal.
async fn fetch_preview(admin: &Admin, name: &Gate) -> Result<Option<GateRemoval>, CliError> {
    match admin.preview_gate_removal(name).await {
        Err(error) if error.is_unsupported() => Ok(admin.gate(name).await.map(|_| None)?),
        outcome => Ok(Some(outcome?)),
    }
}

async fn describe(admin: &Admin, GateRemoval { credentials, issuers }: &GateRemoval) -> Vec<String> {
    let mut lines = preview::describe(admin, credentials).await;
    if !issuers.is_empty() {
        lines.push(format!(
            "These identity providers would stop being trusted at it: {}. One with no other gate is removed.",
            escape_controls(comma_list(issuers))
        ));
    }
    lines
}

async fn remove(admin: &Admin, name: &Gate) -> Result<(), CliError> {
    let apps = admin.list_apps().await?.apps;
    admin.remove_gate(name).await?;
    eprint_line(format_args!("Removed the gate {name}."));
    for app in apps.iter().filter(|app| app.status != AppStatus::Inactive) {
        if app.scopes.iter().any(|scope| name.is_named_in(scope)) {
            let app = escape_controls(&app.name);
            eprint_line(format_args!(
                "The app \"{app}\" could still use a new gate of this name. See `lanyard disconnect`."
            ));
        }
    }
    Ok(())
}
