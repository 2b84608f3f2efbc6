//! `lanyard gate remove`. A person at a terminal sees what ends with the gate, and is asked. A script is not.

use clap::Args;
use lanyard_api::{AppStatus, GateRemoval};
use lanyard_client::Admin;
use lanyard_policy::Gate;
use serde_json::json;

use crate::config_change::ChangeFlags;
use crate::confirm::require_yes;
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
    /// Also take its entries out of this computer's clients. A terminal is asked about each
    #[arg(long)]
    disconnect: bool,
    /// Bring back each entry that Import replaced. Its keys are then in the file again, in plain text
    #[arg(long, requires = "disconnect")]
    restore: bool,
    #[command(flatten)]
    options: ChangeFlags,
}

pub(crate) async fn run(arguments: Arguments, json: bool) -> Result<(), CliError> {
    let (admin, name, confirm) = (admin::connect().await?, &arguments.name, &arguments.options.confirm);
    if confirm.dry_run {
        let removal =
            fetch_preview(&admin, name).await?.ok_or_else(|| CliError::Failed(NO_PREVIEW.into()))?;
        if json {
            return Ok(print_json(removal)?);
        }
        return Ok(describe(&admin, &removal).await.iter().try_for_each(print_line)?);
    }
    let is_asked = is_interactive() && !json && !confirm.yes;
    if arguments.disconnect && !is_asked && !confirm.yes {
        return Err(CliError::Usage("nothing was changed. Pass --yes with --disconnect".into()));
    }
    if is_asked {
        match fetch_preview(&admin, name).await? {
            Some(removal) => describe(&admin, &removal).await.iter().for_each(eprint_line),
            None => eprint_line(format_args!("{NO_PREVIEW}.")),
        }
        require_yes(false, &format!("Remove the gate {name}?")).await?;
    }
    // The gate goes first, so that no fault in a client's files can keep it open.
    admin.remove_gate(name).await?;
    eprint_line(format_args!("Removed the gate {name}."));
    let disconnected =
        if arguments.disconnect || is_asked { disconnect(&admin, &arguments, json).await } else { Ok(()) };
    mention_apps(&admin, name).await;
    if json {
        print_json(json!({ "removed": name }))?;
    }
    disconnected.or_else(|error| if arguments.disconnect { Err(error) } else { Ok(()) })
}

/// Goes on past a client that fails or is declined, and returns the last such error.
async fn disconnect(admin: &Admin, arguments: &Arguments, json: bool) -> Result<(), CliError> {
    let Arguments { name, restore, options, .. } = arguments;
    let (connector, mut outcome) = (options.connector().await?, Ok(()));
    for status in connector.clients().await?.iter().filter(|status| status.gates.contains(name)) {
        eprint_line(format_args!("{} still has an entry for it.", status.name));
        let done =
            match connector.plan_disconnect(admin, status.client, std::slice::from_ref(name), *restore).await
            {
                Ok(plan) => options.show_and_apply(plan, admin, json).await,
                Err(error) => Err(error.into()),
            };
        if let Err(error) = done {
            eprint_line(escape_controls(format_args!("{} is not disconnected: {error}.", status.name)));
            outcome = Err(CliError::Failed(format!(
                "the gate is removed, but {} still has its entry",
                status.name
            )));
        }
    }
    outcome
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

/// The gate is gone by now, so a broker that does not answer is no failure of the command.
async fn mention_apps(admin: &Admin, name: &Gate) {
    let apps = admin.list_apps().await.map(|list| list.apps).unwrap_or_default();
    for app in apps.iter().filter(|app| app.status != AppStatus::Inactive) {
        if app.scopes.iter().any(|scope| name.is_named_in(scope)) {
            let app = escape_controls(&app.name);
            eprint_line(format_args!(
                "The app \"{app}\" could still use a new gate of this name. See `lanyard disconnect`."
            ));
        }
    }
}
