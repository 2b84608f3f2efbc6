//! `lanyard connect` and `lanyard disconnect`.

use clap::Args;
use lanyard_connect::{ClientStatus, Connector, McpClient};
use lanyard_policy::Gate;
use serde_json::json;

use crate::admin;
use crate::config_change::{ChangeFlags, client_parser};
use crate::error::CliError;
use crate::output::{comma_list, escape_controls, print_columns, print_json};
use crate::terminal::eprint_line;

const CONNECT_EXAMPLES: &str = "\
Examples:
  lanyard connect                             List the clients and their gates
  lanyard connect claude-code files github    Show the change, ask, and make it
  lanyard connect codex files --yes";

const DISCONNECT_EXAMPLES: &str = "\
Examples:
  lanyard disconnect cursor github    One gate
  lanyard disconnect cursor           Every gate, and the client's app with them";

#[derive(Args)]
#[command(after_help = admin::help_after(CONNECT_EXAMPLES))]
pub(crate) struct ConnectArguments {
    /// Without one, the clients are listed
    #[arg(value_parser = client_parser(), requires = "gates")]
    client: Option<McpClient>,
    /// The MCP gates at which it may make read-only calls
    #[arg(value_name = "GATE")]
    gates: Vec<Gate>,
    #[command(flatten)]
    options: ChangeFlags,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Args)]
#[command(after_help = admin::help_after(DISCONNECT_EXAMPLES))]
pub(crate) struct DisconnectArguments {
    /// The client to take them from
    #[arg(value_parser = client_parser())]
    client: McpClient,
    /// The gates to take away [default: all of its gates]
    #[arg(value_name = "GATE")]
    gates: Vec<Gate>,
    #[command(flatten)]
    options: ChangeFlags,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) async fn connect(
    ConnectArguments { client, gates, options, json }: ConnectArguments,
) -> Result<(), CliError> {
    let connector = options.connector()?;
    let Some(client) = client else { return list(&connector, json).await };
    let admin = admin::connect().await?;
    options.confirm_and_apply(connector.plan_connect(&admin, client, &gates).await?, &admin, json).await
}

pub(crate) async fn disconnect(
    DisconnectArguments { client, gates, options, json }: DisconnectArguments,
) -> Result<(), CliError> {
    let (connector, admin) = (options.connector()?, admin::connect().await?);
    options.confirm_and_apply(connector.plan_disconnect(&admin, client, &gates).await?, &admin, json).await
}

async fn list(connector: &Connector, json: bool) -> Result<(), CliError> {
    let clients = connector.clients().await?;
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
                "{name} points at another program, data folder or broker. Connect it again."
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
