//! `lanyard connect` and `lanyard disconnect`.

use std::io::Write;
use std::path::PathBuf;

use clap::Args;
use lanyard_connect::{ClientStatus, Connector, McpClient, open_backup};
use lanyard_policy::Gate;
use serde_json::json;

use crate::admin;
use crate::config_change::{ChangeFlags, client_parser};
use crate::error::CliError;
use crate::output::{comma_list, escape_controls, print_columns, print_json};
use crate::rules::RuleFlags;
use crate::terminal::eprint_line;

const CONNECT_EXAMPLES: &str = "\
Examples:
  lanyard connect                             List the clients and their gates
  lanyard connect claude-code files github    Show the change, ask, and make it
  lanyard connect codex files --yes
  lanyard connect cursor files --never '*=**/.env'";

const DISCONNECT_EXAMPLES: &str = "\
Examples:
  lanyard disconnect cursor github              One gate
  lanyard disconnect cursor github --restore    And bring back the entry that Import replaced
  lanyard disconnect cursor                     Every gate, and the client's app with them";

#[derive(Args)]
#[command(after_help = admin::help_after(CONNECT_EXAMPLES))]
pub(crate) struct ConnectArguments {
    /// Without one, the commonest clients and those found here are listed
    #[arg(value_parser = client_parser(), hide_possible_values = true, requires = "gates")]
    client: Option<McpClient>,
    /// The MCP gates at which it may make read-only calls
    #[arg(value_name = "GATE")]
    gates: Vec<Gate>,
    /// List every client that Lanyard knows
    #[arg(long, conflicts_with = "client")]
    all: bool,
    /// Print a backup of a config file. An encrypted one holds keys, so this is audited
    #[arg(long, value_name = "FILE", conflicts_with_all = ["client", "all", "json"])]
    open_backup: Option<PathBuf>,
    #[command(flatten)]
    options: ChangeFlags,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    rules: RuleFlags,
}

#[derive(Args)]
#[command(after_help = admin::help_after(DISCONNECT_EXAMPLES))]
pub(crate) struct DisconnectArguments {
    /// The client to take them from, as `lanyard connect` lists it
    #[arg(value_parser = client_parser(), hide_possible_values = true)]
    client: McpClient,
    /// The gates to take away [default: all of its gates]
    #[arg(value_name = "GATE")]
    gates: Vec<Gate>,
    /// Bring back each entry that Import replaced. Its keys are then in the file again, in plain text
    #[arg(long)]
    restore: bool,
    #[command(flatten)]
    options: ChangeFlags,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) async fn connect(arguments: ConnectArguments) -> Result<(), CliError> {
    let ConnectArguments { client, gates, all, open_backup: backup, options, json, rules } = arguments;
    let rules = rules.read_if_given().await?;
    if rules.is_some() && client.is_none() {
        return Err(CliError::Usage("rules are for a client's app. Name the client and its gates".into()));
    }
    if let Some(path) = backup {
        let bytes = open_backup(&admin::connect().await?, &path).await?;
        return Ok(std::io::stdout().write_all(&bytes)?);
    }
    let connector = options.connector().await?;
    let Some(client) = client else { return list(&connector, all, json).await };
    let admin = admin::connect().await?;
    let mut plan = connector.plan_connect(&admin, client, &gates).await?;
    if let Some(rules) = rules {
        plan = plan.with_rules(&admin, rules).await?;
    }
    options.confirm_and_apply(plan, &admin, json).await?;
    Ok(())
}

pub(crate) async fn disconnect(
    DisconnectArguments { client, gates, restore, options, json }: DisconnectArguments,
) -> Result<(), CliError> {
    let (connector, admin) = (options.connector().await?, admin::connect().await?);
    let plan = connector.plan_disconnect(&admin, client, &gates, restore).await?;
    options.confirm_and_apply(plan, &admin, json).await?;
    Ok(())
}

async fn list(connector: &Connector, all: bool, json: bool) -> Result<(), CliError> {
    let mut clients = connector.clients().await?;
    clients.retain(|status| all || status.is_listed);
    if json {
        return Ok(print_json(json!({ "clients": clients }))?);
    }
    let row = |status: &ClientStatus| {
        [status.client.id().into(), state(status).into(), comma_list(&status.gates), status.file.clone()]
    };
    print_columns(
        std::iter::once(["CLIENT", "STATE", "GATES", "FILE"].map(String::from))
            .chain(clients.iter().map(row)),
    )?;
    for status in &clients {
        status.fault.iter().for_each(|fault| eprint_line(format_args!("{}.", escape_controls(fault))));
        if status.outdated {
            let name = &status.name;
            eprint_line(format_args!(
                "{name} points at another program, data folder or broker, or has an old certificate. Connect it again."
            ));
        }
    }
    Ok(())
}

fn state(status: &ClientStatus) -> &'static str {
    match status {
        ClientStatus { fault: Some(_), .. } => "unreadable",
        ClientStatus { found: false, .. } => "not found",
        ClientStatus { outdated: true, .. } => "outdated",
        ClientStatus { gates, .. } if gates.is_empty() => "found",
        _ => "connected",
    }
}
