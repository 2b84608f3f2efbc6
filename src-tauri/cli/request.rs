//! `lanyard request`: shows and answers the calls that wait for a person.

use std::io;

use clap::{Args, Subcommand};
use lanyard_api::{Answer, AnswerChoice, WaitingRequest};
use lanyard_client::{is_header_cut, request_fields};
use serde_json::Value;

use crate::admin;
use crate::error::CliError;
use crate::output::{first_line, print_columns, print_json, print_table};
use crate::terminal::{self, eprint_line};
use crate::time::{parse_seconds, time_left};

const EXAMPLES: &str = "\
Examples:
  lanyard request list
  lanyard request show ID             Read its headers and arguments first
  lanyard request allow ID            This one call
  lanyard request allow ID --for 10m";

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
    /// List the calls that wait for an answer
    List,
    /// Show who asks, and every header and argument that the call would send
    Show {
        /// The request's id
        id: String,
    },
    /// Let the call go through
    Allow {
        /// The request's id
        id: String,
        /// Allow this agent this tool for so long, such as 90s or 15m [default: this call only]
        #[arg(long = "for", value_name = "DURATION", value_parser = parse_seconds)]
        for_seconds: Option<i64>,
    },
    /// Refuse the call
    Deny {
        /// The request's id
        id: String,
    },
}

pub(crate) async fn run(Arguments { action, json }: Arguments) -> Result<(), CliError> {
    let (id, answer) = match action {
        Action::List => return list(json).await,
        Action::Show { id } => return show(&id, json).await,
        Action::Allow { id, for_seconds } => (id, Answer { decision: AnswerChoice::Allow, for_seconds }),
        Action::Deny { id } => (id, Answer { decision: AnswerChoice::Deny, for_seconds: None }),
    };
    let answered = admin::connect().await?.answer(&id, answer).await?;
    eprint_line(if answered.decision == AnswerChoice::Allow { "Allowed." } else { "Denied." });
    if json {
        print_json(answered)?;
    }
    Ok(())
}

async fn list(json: bool) -> Result<(), CliError> {
    let list = admin::connect().await?.requests().await?;
    if json {
        return Ok(print_json(list)?);
    }
    let row = |WaitingRequest { id, gate, tool, agent_name, arguments, expires_at, .. }| {
        [
            id,
            agent_name,
            gate.to_string(),
            tool,
            time_left(expires_at),
            first_line(&arguments.get().replace(['\n', '\r'], " ")),
        ]
    };
    let head = ["ID", "AGENT", "GATE", "TOOL", "LEFT", "ARGUMENTS"];
    Ok(print_table(head, list.requests.into_iter().map(row), "No call is waiting.")?)
}

async fn show(id: &str, json: bool) -> Result<(), CliError> {
    let waiting = admin::connect().await?.requests().await?.requests;
    let gone =
        || CliError::Failed("no waiting request has that id. It may have been answered, or lapsed".into());
    let request = waiting.into_iter().find(|request| request.id == id).ok_or_else(gone)?;
    if json {
        return Ok(print_json(request)?);
    }
    Ok(print_request(&request)?)
}

/// Values are printed as JSON, so the agent's text is always inside quotes and cannot pass for a row or a mark.
fn print_request(request: &WaitingRequest) -> io::Result<()> {
    let facts = [
        ("Agent", request.agent_name.clone()),
        ("Agent id", request.agent_id.clone()),
        ("Gate", request.gate.to_string()),
        ("Tool", request.tool.clone()),
        ("Left", time_left(request.expires_at)),
    ];
    print_columns(facts.map(|(label, value)| [label.into(), value]))?;

    let row = |name, json: &str, is_cut| [name, if is_cut { format!("(cut) {json}") } else { json.into() }];
    if !request.headers.is_empty() {
        let headers = request.headers.iter().map(|(name, value)| {
            row(name.clone(), &Value::from(value.as_str()).to_string(), is_header_cut(request, name))
        });
        terminal::print_line("")?;
        print_table(["HEADER", "VALUE"], headers, "")?;
    }
    let arguments =
        request_fields(request).into_iter().map(|field| row(field.name, &field.json, field.is_cut));
    terminal::print_line("")?;
    print_table(["ARGUMENT", "VALUE"], arguments, "The call has no arguments.")?;
    if request.truncated {
        eprint_line(
            "warning: some of this call is too long to show, and was cut. If you allow it, all of it is sent",
        );
    }
    Ok(())
}
