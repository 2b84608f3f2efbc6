mod export;
mod filter;
mod trail;
mod verify;

use std::io;

use clap::{Args, Subcommand, value_parser};
use lanyard_api::{AuditEvent, AuditFilter, AuditRecord};
use lanyard_client::Admin;
use serde_json::json;

use self::filter::{Filters, matches};
use self::trail::{Trail, end_of, latest};
use crate::admin;
use crate::failure::Failure;
use crate::output::{inert, show_json};
use crate::terminal::{show, tell};

const EXAMPLES: &str = "\
Examples:
  lanyard audit --outcome denied --since 1h
  lanyard audit --app reports --follow
  lanyard audit export --format csv > audit.csv
  lanyard audit verify";

#[derive(Args)]
#[command(after_help = admin::help_after(EXAMPLES), args_conflicts_with_subcommands = true)]
pub struct Arguments {
    #[command(subcommand)]
    action: Option<Action>,
    /// How many of the latest events to show, up to 1000
    #[arg(long, short = 'n', value_name = "COUNT", default_value_t = 50, value_parser = value_parser!(u32).range(..=1000))]
    limit: u32,
    /// Go on to show each new event, through restarts of the broker
    #[arg(long, short, conflicts_with = "until")]
    follow: bool,
    /// Print each event as one line of JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    filters: Filters,
}

#[derive(Subcommand)]
enum Action {
    /// Print every event that matches, oldest first, as JSON Lines or CSV
    Export(Box<export::Arguments>),
    /// Check that no event was altered or removed. The exit code is 1 if one was
    Verify {
        /// Print the result as JSON
        #[arg(long)]
        json: bool,
    },
}

pub async fn run(Arguments { action, limit, follow, json, filters }: Arguments) -> Result<(), Failure> {
    match action {
        Some(Action::Export(arguments)) => return export::run(*arguments).await,
        Some(Action::Verify { json }) => return verify::run(json).await,
        None => {}
    }
    let admin = admin::connect().await?;
    let filter = filters.resolve(&admin).await?;
    // Noted before the list is read, so that no event falls between the list and the stream.
    let start = if follow { end_of(&latest(&admin, &AuditFilter::default(), 1).await?.0)? } else { 0 };
    let (events, total) = latest(&admin, &filter, limit).await?;
    if !json && (follow || !events.is_empty()) {
        show_row("TIME", "TYPE", "OUTCOME", "DETAIL")?;
    }
    events.iter().try_for_each(|event| show_event(event, json))?;
    if follow {
        return keep_showing(&admin, start.max(end_of(&events)?), &filter, json).await;
    }
    if total == 0 {
        tell("No event matches.");
    } else if total > events.len() as u64 {
        tell(format_args!(
            "These are the latest {} of {total}. `lanyard audit export` prints all.",
            events.len()
        ));
    }
    Ok(())
}

async fn keep_showing(admin: &Admin, after: u64, filter: &AuditFilter, json: bool) -> Result<(), Failure> {
    let (mut trail, mut is_away) = (Trail::after(admin, after), false);
    loop {
        match trail.next().await {
            Ok(event) => {
                is_away = false;
                if matches(filter, &event.record) {
                    show_event(&event, json)?;
                }
            }
            Err(Failure::Unreachable(cause)) => {
                if !std::mem::replace(&mut is_away, true) {
                    tell(format_args!("warning: {}. Waiting for it; no event will be missed", inert(cause)));
                }
                trail::pause().await;
            }
            Err(failure) => return Err(failure),
        }
    }
}

fn show_event(event: &AuditEvent, json: bool) -> io::Result<()> {
    if json {
        return show_json(json!(event));
    }
    let AuditRecord { timestamp, event_type, outcome, detail, .. } = &event.record;
    show_row(&timestamp.whole_second().to_string(), event_type.into(), outcome.into(), &inert(detail))
}

/// The widths are fixed, since rows that are yet to come must line up too.
fn show_row(time: &str, event_type: &str, outcome: &str, detail: &str) -> io::Result<()> {
    show(format_args!("{time:20}  {event_type:32}  {outcome:7}  {detail}"))
}
