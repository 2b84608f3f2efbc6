//! `lanyard audit`: shows and follows the audit trail.

mod archive;
mod archive_chain;
mod archive_file;
mod export;
mod filter;
mod stream;
mod verify;

use std::io;

use clap::{Args, Subcommand, value_parser};
use lanyard_api::{AuditEvent, AuditFilter, AuditPage, AuditRecord};
use lanyard_client::Admin;
use serde_json::json;

use self::filter::{Filters, is_listed};
use self::stream::{AuditStream, end_of, latest};
use crate::error::CliError;
use crate::follow::once_reachable;
use crate::output::{escape_controls, print_json};
use crate::terminal::{eprint_line, print_line};
use crate::{admin, people};

/// What an older broker lacks.
const ARCHIVES: &str = "archives of the audit trail";

const EXAMPLES: &str = "\
Examples:
  lanyard audit --outcome denied --since 1h
  lanyard audit --app reports --follow
  lanyard audit --actor backend-dev
  lanyard audit --agent analyst --gate files --tool write_file
  lanyard audit export --format csv > audit.csv
  lanyard audit archive --before 90d
  lanyard audit verify";

#[derive(Args)]
#[command(after_help = admin::help_after(EXAMPLES), args_conflicts_with_subcommands = true)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    action: Option<Action>,
    /// How many of the latest events to show, up to 1000
    #[arg(long, short = 'n', value_name = "COUNT", default_value_t = 50, value_parser = value_parser!(u32).range(..=1000))]
    limit: u32,
    /// Go on to show each new event, through restarts of the broker
    #[arg(long, short, conflicts_with = "until")]
    follow: bool,
    /// Show routine renewals and sign-ins too, as --json and --type do
    #[arg(long)]
    all: bool,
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
    /// Move old events to a file, which still verifies with the rest
    Archive(archive::Arguments),
    /// Check that no event was altered or removed. The exit code is 1 if one was
    Verify(verify::Arguments),
}

#[derive(Clone, Copy)]
enum Layout {
    Json,
    Table { has_actors: bool },
}

pub(crate) async fn run(
    Arguments { action, limit, follow, all, json, filters }: Arguments,
) -> Result<(), CliError> {
    match action {
        Some(Action::Export(arguments)) => return export::run(*arguments).await,
        Some(Action::Archive(arguments)) => return archive::run(arguments).await,
        Some(Action::Verify(arguments)) => return verify::run(arguments).await,
        None => {}
    }
    let admin = admin::connect().await?;
    let mut filter = filters.resolve(&admin).await?;
    filter.fold = (!all && !json && filter.event_type.is_none()).then_some(true);
    // Read before the list, so that no event falls between the list and the stream.
    let start = if follow { end_of(&latest(&admin, &AuditFilter::default(), 1).await?.events)? } else { 0 };
    let AuditPage { events, total, folded, .. } = latest(&admin, &filter, limit).await?;
    let layout = match json {
        true => Layout::Json,
        false => {
            let names_people = events.iter().any(|event| event.record.facts.person_id.is_some());
            Layout::Table { has_actors: names_people || people::is_shared(&admin).await }
        }
    };
    if let Layout::Table { has_actors } = layout
        && (follow || !events.is_empty())
    {
        print_row("TIME", "TYPE", "OUTCOME", has_actors.then_some("ACTOR"), "DETAIL")?;
    }
    events.iter().try_for_each(|event| print_event(event, layout))?;
    if let Some(folded) = folded.filter(|&folded| folded > 0 || follow) {
        let so_far = if follow { " so far" } else { "" };
        eprint_line(format_args!(
            "Routine renewals and sign-ins left out{so_far}: {folded}. --all shows them."
        ));
    }
    if follow {
        // An older broker folds nothing in the list, so nothing is folded after it either.
        filter.fold = folded.and(filter.fold);
        return follow_events(&admin, start.max(end_of(&events)?), &filter, layout).await;
    }
    if total + folded.unwrap_or(0) == 0 {
        eprint_line("No event matches.");
    } else if total > events.len() as u64 {
        eprint_line(format_args!(
            "These are the latest {} of {total}. `lanyard audit export` prints all.",
            events.len()
        ));
    }
    Ok(())
}

async fn follow_events(
    admin: &Admin,
    after: u64,
    filter: &AuditFilter,
    layout: Layout,
) -> Result<(), CliError> {
    let mut events = AuditStream::after(admin, after);
    loop {
        let event = once_reachable("event", async || events.next().await).await?;
        if once_reachable("event", async || is_listed(admin, filter, &event).await).await? {
            print_event(&event, layout)?;
        }
    }
}

fn print_event(event: &AuditEvent, layout: Layout) -> io::Result<()> {
    let Layout::Table { has_actors } = layout else { return print_json(json!(event)) };
    let AuditRecord { timestamp, event_type, outcome, detail, facts } = &event.record;
    let actor = escape_controls(facts.actor.as_deref().unwrap_or("-"));
    print_row(
        &timestamp.whole_second().to_string(),
        event_type.name(),
        outcome.name(),
        has_actors.then_some(actor.as_str()),
        &escape_controls(detail),
    )
}

/// The widths are fixed, since rows that are yet to come must line up too.
fn print_row(
    time: &str,
    event_type: &str,
    outcome: &str,
    actor: Option<&str>,
    detail: &str,
) -> io::Result<()> {
    let actor = actor.map(|actor| format!("{actor:16}  ")).unwrap_or_default();
    print_line(format_args!("{time:20}  {event_type:32}  {outcome:7}  {actor}{detail}"))
}
