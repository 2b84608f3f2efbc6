//! `lanyard gate` and its subcommands.

mod add;
mod file;
mod import;
mod login;
mod remove;
mod view;

use clap::{Args, Subcommand};
use lanyard_api::GateStatus;
use lanyard_policy::Gate;
use serde_json::json;

use crate::admin;
use crate::error::CliError;
use crate::output::{comma_list, escape_controls, print_json};
use crate::terminal::eprint_line;

const EXAMPLES: &str = "\
Examples:
  lanyard gate add files --ask -- npx -y @modelcontextprotocol/server-filesystem ~/notes
  lanyard gate tools files
  lanyard gate review files
  lanyard gate login tracker
  lanyard gate import --from cursor";

#[derive(Args)]
#[command(after_help = admin::help_after(EXAMPLES))]
pub(crate) struct Arguments {
    #[command(subcommand)]
    action: Action,
    /// Print the result as JSON
    #[arg(long, global = true, display_order = 100)]
    json: bool,
}

#[derive(Subcommand)]
enum Action {
    /// Put a gate in front of an MCP server or an HTTP API
    Add(Box<add::Arguments>),
    /// Turn servers in a client's config or in a snippet into gates, and move their keys into the vault
    Import(import::Arguments),
    /// List the gates and their health
    List,
    /// Show a gate's definition, health and last error
    Show {
        /// The gate's name
        name: Gate,
    },
    /// Start an MCP gate's server, and list its tools
    Tools {
        /// The gate's name
        name: Gate,
    },
    /// Accept the read-only tools that a gate's server named, or name your own
    Review {
        /// The gate's name
        name: Gate,
        /// The read-only tools, in place of the present list. With no tool, every call is an edit
        #[arg(long, value_name = "TOOL", num_args = 0..)]
        read_only: Option<Vec<String>>,
    },
    /// Sign a gate in to a server that uses OAuth
    Login {
        /// The gate's name
        name: Gate,
        /// Only print the address to sign in at
        #[arg(long)]
        no_browser: bool,
    },
    /// Erase a gate's OAuth tokens
    Logout {
        /// The gate's name
        name: Gate,
    },
    /// Remove a gate, and stop its server. On a terminal, first show what ends with it, and ask
    Remove(remove::Arguments),
}

pub(crate) async fn run(Arguments { action, json }: Arguments) -> Result<(), CliError> {
    let result = match action {
        Action::Import(arguments) => return import::run(arguments, json).await,
        Action::List => return view::list(json).await,
        Action::Show { name } => return view::show(&name, json).await,
        Action::Tools { name } => return view::tools(&name, json).await,
        Action::Remove(arguments) => return remove::run(arguments, json).await,
        Action::Add(arguments) => json!(add::run(*arguments).await?),
        Action::Login { name, no_browser } => json!(login::login(&name, !no_browser).await?),
        Action::Logout { name } => json!(login::logout(&name).await?),
        Action::Review { name, read_only } => json!(review(&name, read_only).await?),
    };
    if json {
        print_json(result)?;
    }
    Ok(())
}

async fn review(name: &Gate, read_only: Option<Vec<String>>) -> Result<GateStatus, CliError> {
    let admin = admin::connect().await?;
    let GateStatus { mut definition, version, withheld, .. } = admin.gate(name).await?;
    if withheld {
        return Err(CliError::Failed("only an admin can review a gate's tools. Ask one to run this".into()));
    }
    if definition.kind.known().is_none() {
        let kind = definition.kind;
        return Err(CliError::Failed(format!(
            "this release does not know a {kind} gate. Use a newer lanyard"
        )));
    }
    let Some(read_only) = read_only.or(definition.read_only) else {
        let advice = format!(
            "the gate {name} has no list to accept yet. Run `lanyard gate tools {name}`, or pass --read-only"
        );
        return Err(CliError::Failed(advice));
    };
    let tools = escape_controls(comma_list(&read_only));
    definition.read_only = Some(read_only);
    let saved = admin.if_version(version).save_gate(name, &definition).await?;
    eprint_line(format_args!("Read-only at the gate {name}: {tools}"));
    Ok(saved)
}
