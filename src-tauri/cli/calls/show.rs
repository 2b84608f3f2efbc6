//! `lanyard calls show`: all that the record has of one call.

use std::io;

use clap::Args;
use lanyard_api::{CallOutcome, CallRoute, RecordedCall};
use serde_json::value::RawValue;

use super::{RECORD, wording};
use crate::admin;
use crate::call_contents::print_contents;
use crate::error::{CliError, or_lacks};
use crate::output::{comma_list, pluralize, print_facts, print_json};
use crate::terminal::eprint_line;

#[derive(Args)]
pub(crate) struct Arguments {
    /// The call's id, from `lanyard calls` or an audit event's call_id
    #[arg(value_parser = parse_id)]
    id: String,
    /// Print the call as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) async fn run(Arguments { id, json }: Arguments) -> Result<(), CliError> {
    let call = admin::connect().await?.show_call(id).await.map_err(or_lacks(RECORD))?;
    Ok(if json { print_json(call) } else { print_call(&call) }?)
}

/// Another word, such as `summary`, could name another route.
fn parse_id(text: &str) -> Result<String, &'static str> {
    text.starts_with("call-")
        .then(|| text.into())
        .ok_or("a call's id starts with call-. `lanyard calls` lists them")
}

fn print_call(call: &RecordedCall) -> io::Result<()> {
    let app = [call.app_name.clone(), call.app_id.as_ref().map(|id| format!("id {id}"))];
    let blanked = if call.blanked { ", in which a secret was blanked" } else { "" };
    let has_reply = call.reply_bytes > 0 || call.blanked;
    let facts = [
        ("Time", Some(call.at.to_string())),
        ("Caller", Some(wording::caller(call))),
        ("Person", call.person.clone()),
        ("Credential", call.node_id.clone()),
        ("Agent id", call.agent_id.clone()),
        ("Task", call.task_id.clone()),
        ("App", call.app_id.is_some().then(|| app.into_iter().flatten().collect::<Vec<_>>().join("  "))),
        ("Gate", Some(format!("{} ({})", wording::or_dash(&call.gate), call.via))),
        ("Tool", Some(format!("{} ({})", wording::or_dash(&call.tool), wording::kind(call)))),
        ("Allowed by", call.allowed_by.as_ref().map(wording::allowed_by)),
        ("Asked in request", call.waiting_request_id.clone()),
        ("Outcome", Some(wording::outcome(call))),
        ("Status", call.status.map(|status| status.to_string())),
        ("Error", call.error.clone()),
        ("Took", call.duration_ms.map(|milliseconds| format!("{milliseconds} ms"))),
        ("Secrets", (!call.secrets.is_empty()).then(|| comma_list(&call.secrets))),
        ("Reply", has_reply.then(|| format!("{}{blanked}", pluralize(call.reply_bytes, "byte")))),
        ("X-Request-ID", call.request_id.clone()),
    ];
    print_facts(facts.into_iter().filter_map(|(label, value)| Some((label, value?))))?;

    let (arguments, if_none) = match &call.arguments {
        Some(arguments) => (&**arguments, "The call had no arguments."),
        None => (RawValue::NULL, "The record has no arguments for this call."),
    };
    print_contents(arguments, &call.headers, &call.cut, if_none)?;
    if !call.cut.is_empty() {
        eprint_line("The record has only the start of each value that is marked (cut).");
    }
    if call.via == CallRoute::EditCheck && call.outcome == CallOutcome::Ok {
        eprint_line("This was an edit check. The tool made the edit itself, so how that went is not known.");
    }
    Ok(())
}
