//! `lanyard calls`: shows, searches and follows the latest calls.

use std::collections::HashMap;
use std::io;

use clap::{Args, value_parser};
use lanyard_api::{CallFilter, RecordedCall};
use lanyard_client::Admin;

use super::filter::Filters;
use super::pages::{CallPages, MAX_PAGE};
use super::{RECORD, wording};
use crate::call_contents::arguments_cell;
use crate::error::{CliError, or_lacks};
use crate::follow::once_reachable;
use crate::output::{ColumnWidths, cell_if, print_json};
use crate::signals::stop_requested;
use crate::terminal::{Progress, eprint_line, print_line};
use crate::{admin, people};

const COLUMNS: usize = 10;

#[derive(Args)]
pub(crate) struct ListArguments {
    /// How many of the latest calls to show, up to 1000
    #[arg(long, short = 'n', value_name = "COUNT", default_value_t = 50, value_parser = value_parser!(u32).range(..=1000))]
    limit: u32,
    /// Go on to show each new call, through restarts of the broker
    #[arg(long, short, conflicts_with = "until")]
    follow: bool,
    /// Print each call as one line of JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    filters: Filters,
}

pub(crate) async fn run(
    ListArguments { limit, follow, json, filters }: ListArguments,
) -> Result<(), CliError> {
    let admin = admin::connect().await?;
    let filter = filters.resolve(&admin).await?;
    // Read before the list, so that no call falls between the list and what follows.
    let cursor =
        if follow { Some(admin.new_calls(&filter).await.map_err(or_lacks(RECORD))?.next) } else { None };

    let (mut pages, mut calls) = (CallPages::new(&admin, filter.clone()), Vec::new());
    let is_search = filter.q.is_some();
    let collecting = collect(&mut pages, limit, is_search, &mut calls);
    // Ctrl-C still shows what a search has found. With --follow it is not caught, since it must end that too.
    let is_cancelled = if is_search && !follow {
        tokio::select! {
            biased;
            () = stop_requested()? => true,
            collected = collecting => collected.map(|()| false)?,
        }
    } else {
        collecting.await.map(|()| false)?
    };
    let has_older = pages.has_more || calls.len() > limit as usize;
    calls.truncate(limit as usize);
    calls.reverse();

    let has_people =
        !json && (calls.iter().any(|call| call.person.is_some()) || people::is_shared(&admin).await);
    let mut printer = Printer { json, has_people, widths: None };
    printer.print(&calls)?;
    pages.warn_of_dropped();
    if is_cancelled {
        return Err(CliError::Failed(format!(
            "the search was cancelled after {} of the record. Narrow it with --since, --gate or --app",
            pages.percent()
        )));
    }
    if let Some(cursor) = cursor {
        eprint_line("Waiting for new calls.");
        return follow_calls(&admin, CallFilter { after: Some(cursor), ..filter }, calls, printer).await;
    }
    if has_older {
        eprint_line(format_args!("These are the latest {}. `lanyard calls export` prints all.", calls.len()));
    } else if calls.is_empty() {
        eprint_line("No call matches.");
    }
    Ok(())
}

/// Adds pages to `calls`, until it has `limit` or the record ends. It reads one page even for a limit of 0.
async fn collect(
    pages: &mut CallPages<'_>,
    limit: u32,
    is_search: bool,
    calls: &mut Vec<RecordedCall>,
) -> Result<(), CliError> {
    let mut progress = is_search.then(|| Progress::start("Searching"));
    loop {
        calls.extend(pages.next(limit.max(1)).await?);
        if !pages.has_more || calls.len() >= limit as usize {
            return Ok(());
        }
        if let Some(progress) = &mut progress {
            progress.update(format_args!(
                "Searched {}, found {}. Ctrl-C stops",
                pages.percent(),
                calls.len()
            ));
        }
    }
}

async fn follow_calls(
    admin: &Admin,
    mut filter: CallFilter,
    listed: Vec<RecordedCall>,
    mut printer: Printer,
) -> Result<(), CliError> {
    // The calls that can come again, and whether each was running when it was shown.
    let mut shown: HashMap<_, _> = listed.into_iter().map(|call| (call.id, call.running)).collect();
    filter.limit = Some(MAX_PAGE);
    loop {
        let mut new = once_reachable("call", async || Ok(admin.new_calls(&filter).await?)).await?;
        // A call is shown at most once while it runs, and once when it has ended.
        new.calls.retain(|call| {
            if call.running {
                shown.insert(call.id.clone(), true).is_none()
            } else {
                shown.remove(&call.id) != Some(false)
            }
        });
        printer.print(&new.calls)?;
        filter.after = Some(new.next);
    }
}

struct Printer {
    json: bool,
    has_people: bool,
    /// None until the table's head is printed.
    widths: Option<ColumnWidths<COLUMNS>>,
}

impl Printer {
    fn print(&mut self, calls: &[RecordedCall]) -> io::Result<()> {
        if self.json || calls.is_empty() {
            return calls.iter().try_for_each(print_json);
        }
        let head = self.widths.is_none().then(|| head(self.has_people));
        let rows = head.into_iter().chain(calls.iter().map(|call| row(call, self.has_people)));
        self.widths.get_or_insert_default().lay_out(rows).iter().try_for_each(print_line)
    }
}

fn head(has_people: bool) -> [String; COLUMNS] {
    let [person, allowed_by] = if has_people { ["PERSON", "ALLOWED BY"] } else { ["", ""] };
    ["TIME", "ID", person, "CALLER", "GATE", "TOOL", "KIND", allowed_by, "OUTCOME", "ARGUMENTS"]
        .map(String::from)
}

fn row(call: &RecordedCall, has_people: bool) -> [String; COLUMNS] {
    [
        call.at.whole_second().to_string(),
        call.id.clone(),
        cell_if(has_people, call.person.as_deref()),
        wording::caller(call),
        wording::or_dash(&call.gate),
        wording::or_dash(&call.tool),
        wording::kind(call).into(),
        cell_if(has_people, call.allowed_by.as_ref().and_then(|allowed_by| allowed_by.actor.as_deref())),
        wording::outcome(call),
        arguments_cell(call.arguments.as_deref()),
    ]
}
