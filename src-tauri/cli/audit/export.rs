//! `lanyard audit export`: every matching event, as JSON Lines or CSV.

use std::io;

use clap::Args;
use lanyard_api::{AuditEvent, AuditFilter, AuditPage, EventType};
use serde_json::json;

use super::filter::{Filters, needs_the_broker};
use super::stream::{AuditStream, end_of, latest};
use crate::admin;
use crate::error::CliError;
use crate::export::{ExportFormat, print_csv_head, print_csv_row, start_progress};
use crate::output::{escape_controls, pluralize, print_json};

/// Scripts rely on this order. A new column goes at the end.
const COLUMNS: &[&str] = &[
    "id",
    "timestamp",
    "event_type",
    "outcome",
    "detail",
    "reason",
    "scope",
    "app_id",
    "agent_id",
    "task_id",
    "orch_id",
    "node_id",
    "parent_id",
    "resource",
    "level",
    "target",
    "request_id",
    "count",
    "deleg_depth",
    "deleg_chain_hash",
    "hash",
    "prev_hash",
    "exact_reason",
    "call_id",
    "last_hash",
    "actor",
    "revocation_id",
    "other_app_ids",
    "unlisted",
    "person_id",
];

#[derive(Args)]
pub(crate) struct Arguments {
    /// The form to print them in
    #[arg(long, default_value = "jsonl")]
    format: ExportFormat,
    #[command(flatten)]
    filters: Filters,
}

pub(crate) async fn run(Arguments { format, filters }: Arguments) -> Result<(), CliError> {
    let admin = admin::connect().await?;
    let filter = filters.resolve(&admin).await?;
    let AuditPage { events: last, total, .. } = latest(&admin, &filter, 1).await?;
    let first = admin.audit_events(&AuditFilter { limit: Some(1000), ..filter.clone() }).await?.events;
    if format == ExportFormat::Csv {
        print_csv_head(COLUMNS)?;
    }
    let mut unreadable = Vec::new();
    let mut show = |event: &AuditEvent| {
        unreadable.extend((event.record.event_type == EventType::EventUnreadable).then(|| event.id.clone()));
        print_event(event, format)
    };
    first.iter().try_for_each(&mut show)?;

    let (mut position, end, mut done) = (end_of(&first)?, end_of(&last)?, first.len());
    let (mut stream, mut progress) = (AuditStream::after(&admin, position), start_progress());
    while position < end {
        let events = if needs_the_broker(&filter) {
            let next = AuditFilter { limit: Some(1000), offset: done.try_into().ok(), ..filter.clone() };
            let events = admin.audit_events(&next).await?.events;
            position = if events.is_empty() { end } else { end_of(&events)? };
            events
        } else {
            // From the event stream where that can be filtered here, since paging by offset gets slower with every page.
            let event = stream.next().await?;
            position = stream.position;
            Vec::from_iter(filter.matches(&event.record).then_some(event))
        };
        for event in &events {
            show(event)?;
            done += 1;
            if let Some(progress) = progress.as_mut().filter(|_| done % 1000 == 0) {
                progress.update(format_args!("Exported {done} of {total} events"));
            }
        }
    }
    match unreadable.first() {
        None => Ok(()),
        Some(first) => Err(CliError::Failed(format!(
            "the export is whole but for {} that cannot be read, starting with {}. Each is marked event_unreadable. \
             Run `lanyard audit verify`",
            pluralize(unreadable.len(), "damaged event"),
            escape_controls(first)
        ))),
    }
}

fn print_event(event: &AuditEvent, format: ExportFormat) -> io::Result<()> {
    match format {
        ExportFormat::Jsonl => print_json(json!(event)),
        ExportFormat::Csv => print_csv_row(COLUMNS, &json!(event)),
    }
}
