//! `lanyard request`: shows and answers the calls that wait for a person.

use std::io;

use clap::{Args, Subcommand};
use lanyard_api::{Answer, AnswerChoice, Answered, EndedRequest, RequestEnd, Time, WaitingRequest};
use lanyard_policy::Rules;

use crate::call_contents::{arguments_cell, print_contents};
use crate::error::{CliError, or_lacks};
use crate::output::{cell_if, escape_controls, print_facts, print_json, print_table};
use crate::rules::{RuleFlags, eprint_rules};
use crate::terminal::eprint_line;
use crate::time::{format_duration, parse_seconds, time_left};
use crate::{admin, calls};

const EXAMPLES: &str = "\
Examples:
  lanyard request list
  lanyard request show ID             Read its headers and arguments first
  lanyard request allow ID            This one call
  lanyard request allow ID --for 10m  This tool, with any arguments
  lanyard request allow ID --for 10m --like-this
  lanyard request list --ended";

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
    List {
        /// List the last 50 that were answered or lapsed instead, and how the call of each went
        #[arg(long)]
        ended: bool,
    },
    /// Show who asks, and every header and argument that the call would send
    Show {
        /// The request's id
        id: String,
    },
    /// Let the call go through, or if the request is kept, let its agent repeat the call
    Allow {
        /// The request's id
        id: String,
        /// Allow this agent this tool for so long, such as 90s or 15m [default: this call only]
        #[arg(long = "for", value_name = "DURATION", value_parser = parse_seconds)]
        for_seconds: Option<i64>,
        /// Allow only calls like this one, such as those in its folder. `lanyard request show` says which
        #[arg(long, requires = "for_seconds")]
        like_this: bool,
        #[command(flatten)]
        rules: RuleFlags,
    },
    /// Refuse the call
    Deny {
        /// The request's id
        id: String,
    },
}

pub(crate) async fn run(Arguments { action, json }: Arguments) -> Result<(), CliError> {
    let answered = match action {
        Action::List { ended: false } => return list(json).await,
        Action::List { ended: true } => return list_ended(json).await,
        Action::Show { id } => return show(&id, json).await,
        Action::Allow { id, for_seconds, like_this, rules } => {
            allow(&id, for_seconds, like_this, rules.read().await?).await?
        }
        Action::Deny { id } => {
            let answered = admin::connect().await?.answer(&id, Answer::from(AnswerChoice::Deny)).await?;
            eprint_line("Denied.");
            answered
        }
    };
    if json {
        print_json(answered)?;
    }
    Ok(())
}

async fn allow(
    id: &str,
    for_seconds: Option<i64>,
    like_this: bool,
    mut rules: Rules,
) -> Result<Answered, CliError> {
    if for_seconds.is_none() && !rules.is_empty() {
        return Err(CliError::Usage(
            "rules need --for, since without it only this one call is allowed".into(),
        ));
    }
    let admin = admin::connect().await?;
    // Read first, since the answer ends the request and its reply does not say whether it was kept.
    let request = admin.requests().await?.requests.into_iter().find(|request| request.id == id);
    if like_this {
        let no_place = || {
            let advice =
                "this call names no folder or other place, so nothing was allowed. Give rules with --only";
            CliError::Failed(advice.into())
        };
        let similar = request.as_ref().ok_or_else(gone)?.similar.as_ref().ok_or_else(no_place)?;
        let both = Vec::from_iter(similar.rules.iter().chain(rules.iter()).cloned());
        rules = Rules::try_from(both).map_err(|fault| CliError::Usage(escape_controls(fault)))?;
    }
    let answer = Answer { decision: AnswerChoice::Allow, for_seconds, rules };
    let answered = admin.answer(id, &answer).await?;
    eprint_line("Allowed.");
    eprint_rules(&answer.rules);
    if let Some(request) = request.filter(|request| request.kept) {
        eprint_line(format_args!(
            "Nothing was sent, since the call had given up. The agent must repeat it within {}, with the switch on.",
            for_seconds.map_or_else(|| time_left(request.expires_at), format_duration)
        ));
    }
    Ok(answered)
}

async fn list(json: bool) -> Result<(), CliError> {
    let list = admin::connect().await?.requests().await?;
    if json {
        return Ok(print_json(list)?);
    }
    let has_people = list.requests.iter().any(|request| request.person.is_some());
    let row = |WaitingRequest { id, gate, tool, agent_name, arguments, expires_at, kept, person, .. }| {
        let state = if kept { "kept" } else { "waiting" }.into();
        [
            id,
            cell_if(has_people, person.as_deref()),
            agent_name,
            gate.to_string(),
            tool,
            state,
            time_left(expires_at),
            arguments_cell(Some(&arguments)),
        ]
    };
    let person = cell_if(has_people, Some("PERSON"));
    let head = ["ID", &person, "AGENT", "GATE", "TOOL", "STATE", "LEFT", "ARGUMENTS"];
    Ok(print_table(head, list.requests.into_iter().map(row), "No call is waiting.")?)
}

async fn list_ended(json: bool) -> Result<(), CliError> {
    let list =
        admin::connect().await?.ended_requests().await.map_err(or_lacks("a list of ended requests"))?;
    if json {
        return Ok(print_json(list)?);
    }
    let row = |request: &EndedRequest| {
        let call = request.call.as_ref();
        let awaited =
            request.repeat_until.filter(|&until| until > Time::now() && request.end != RequestEnd::Denied);
        [
            request.ended_at.whole_second().to_string(),
            request.agent_name.clone(),
            request.gate.to_string(),
            request.tool.clone(),
            describe_end(request),
            call.map_or("-".into(), |call| call.id.clone()),
            match awaited {
                Some(until) => format!("not repeated yet, {} left", time_left(until)),
                None => call.map_or("-".into(), calls::outcome),
            },
            arguments_cell(call.and_then(|call| call.arguments.as_deref())),
        ]
    };
    let head = ["ENDED", "AGENT", "GATE", "TOOL", "ANSWER", "CALL", "OUTCOME", "ARGUMENTS"];
    Ok(print_table(head, list.requests.iter().rev().map(row), "No request has ended.")?)
}

fn describe_end(EndedRequest { end, cause, answered_by, for_seconds, .. }: &EndedRequest) -> String {
    let end = match for_seconds {
        Some(seconds) if *end == RequestEnd::AllowedForATime => {
            format!("allowed for {}", format_duration(*seconds))
        }
        _ => end.to_string().replace('_', " "),
    };
    match (answered_by, cause) {
        (Some(person), _) => format!("{end} by {person}"),
        (None, Some(cause)) => format!("{end}: {cause}"),
        (None, None) => end,
    }
}

async fn show(id: &str, json: bool) -> Result<(), CliError> {
    let waiting = admin::connect().await?.requests().await?.requests;
    let request = waiting.into_iter().find(|request| request.id == id).ok_or_else(gone)?;
    if json {
        return Ok(print_json(request)?);
    }
    Ok(print_request(&request)?)
}

fn gone() -> CliError {
    let advice = "no waiting request has that id. It may have been answered, or lapsed: see \
                  `lanyard request list --ended`";
    CliError::Failed(advice.into())
}

fn print_request(request: &WaitingRequest) -> io::Result<()> {
    let state = if request.kept {
        "kept: the call has given up. Allowing it sends nothing, and lets the agent repeat it"
    } else {
        "waiting"
    };
    let facts = [
        ("Agent", request.agent_name.clone()),
        ("Agent id", request.agent_id.clone()),
        ("Gate", request.gate.to_string()),
        ("Tool", request.tool.clone()),
        ("State", state.into()),
        ("Left", time_left(request.expires_at)),
    ];
    let similar = request.similar.as_ref().map(|similar| ("Like this", similar.description.clone()));
    let person = request.person.clone().map(|person| ("Person", person));
    print_facts(person.into_iter().chain(facts).chain(similar))?;
    print_contents(&request.arguments, &request.headers, &request.cut, "The call has no arguments.")?;
    if request.truncated {
        eprint_line(
            "warning: some of this call is too long to show, and was cut. If you allow it, all of it is sent",
        );
    }
    Ok(())
}
