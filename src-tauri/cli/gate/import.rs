//! `lanyard gate import`: turns existing MCP servers into gates.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use lanyard_connect::{FoundServer, ImportChoice, McpClient, ServerSource};
use lanyard_policy::Gate;
use serde_json::json;

use crate::admin;
use crate::config_change::{ChangeFlags, client_parser};
use crate::error::CliError;
use crate::input::{STANDARD_INPUT, name_of, read_text};
use crate::output::{comma_list, escape_controls, print_json, print_table};
use crate::terminal::eprint_line;

const EXAMPLES: &str = "\
Examples:
  lanyard gate import --from cursor --list
  lanyard gate import --from claude-desktop github --ask
  lanyard gate import --file snippet.json --as tracker";

#[derive(Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("source").required(true))]
pub(crate) struct Arguments {
    /// The client whose config has the servers. Their entries are swapped for the gates
    #[arg(long, value_name = "CLIENT", value_parser = client_parser(), group = "source")]
    from: Option<McpClient>,
    /// A snippet of JSON or TOML, or - for standard input. It is left as it is
    #[arg(long, group = "source")]
    file: Option<PathBuf>,
    /// The servers to import [default: all that can be imported]
    #[arg(value_name = "SERVER")]
    servers: Vec<String>,
    /// The gate's name, for a single server [default: the server's]
    #[arg(long = "as", value_name = "GATE")]
    gate: Option<Gate>,
    /// Ask a person when a known agent makes a mutating call with no edit token
    #[arg(long)]
    ask: bool,
    /// Only list the servers, and what stands in the way of each
    #[arg(long, conflicts_with_all = ["servers", "gate", "yes"])]
    list: bool,
    #[command(flatten)]
    options: ChangeFlags,
}

pub(crate) async fn run(arguments: Arguments, json: bool) -> Result<(), CliError> {
    let Arguments { from, file, mut servers, gate, ask, list, options } = arguments;
    let source = match from {
        Some(client) => ServerSource::Client(client),
        None => ServerSource::Snippet(read_text(file.as_deref().unwrap_or(STANDARD_INPUT.as_ref())).await?),
    };
    let connector = options.connector()?;
    let found = connector.servers(&source).await?;
    if list && json {
        return Ok(print_json(json!({ "servers": found }))?);
    } else if list {
        let rows = found.into_iter().map(|server| [server.name, comma_list(server.obstacle)]);
        return Ok(print_table(["SERVER", "OBSTACLE"], rows, "There are no servers to import.")?);
    }
    if servers.is_empty() {
        for FoundServer { name, obstacle } in found {
            match obstacle {
                Some(obstacle) => {
                    eprint_line(escape_controls(format_args!("Leaving {name} as it is: {obstacle}.")))
                }
                None => servers.push(name),
            }
        }
    }
    if gate.is_some() && servers.len() > 1 {
        return Err(CliError::Usage("--as names one gate. Name the one server that it is for".into()));
    }
    let choices: Vec<_> =
        servers.into_iter().map(|server| ImportChoice { server, gate: gate.clone() }).collect();
    let admin = admin::connect().await?;
    let plan = connector.plan_import(&admin, &source, &choices, ask).await?;
    if let Some(path) = file.filter(|_| plan.change().gates.iter().any(|gate| !gate.stored.is_empty())) {
        eprint_line(escape_controls(format_args!(
            "The keys in {} are copied, and stay there in plain text.",
            name_of(&path)
        )));
    }
    options.confirm_and_apply(plan, &admin, json).await
}
