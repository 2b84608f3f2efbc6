//! `lanyard audit export`: every matching event, as JSON Lines or CSV.

use std::io::{self, IsTerminal, Write};

use clap::{Args, ValueEnum};
use lanyard_api::{AuditEvent, AuditFilter, EventType};
use serde_json::{Value, json};

use super::filter::Filters;
use super::stream::{AuditStream, end_of, latest};
use crate::admin;
use crate::error::CliError;
use crate::output::{escape_controls, pluralize, print_json};
use crate::terminal::Progress;

/// Scripts rely on this order. A new column goes at the end.
const COLUMNS: [&str; 23] = [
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
];

#[derive(Args)]
pub(crate) struct Arguments {
    /// The form to print them in
    #[arg(long, default_value = "jsonl")]
    format: ExportFormat,
    #[command(flatten)]
    filters: Filters,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum ExportFormat {
    /// One event a line, exactly as the broker has it
    Jsonl,
    /// For a spreadsheet. A cell that it would run or round starts with an apostrophe
    Csv,
}

pub(crate) async fn run(Arguments { format, filters }: Arguments) -> Result<(), CliError> {
    let admin = admin::connect().await?;
    let filter = filters.resolve(&admin).await?;
    let (last, total) = latest(&admin, &filter, 1).await?;
    let first = admin.audit_events(&AuditFilter { limit: Some(1000), ..filter.clone() }).await?.events;
    if format == ExportFormat::Csv {
        // Without the byte-order mark, Excel does not read UTF-8.
        write!(io::stdout(), "\u{feff}")?;
        print_csv_row(COLUMNS.map(String::from))?;
    }
    let mut unreadable = Vec::new();
    let mut show = |event: &AuditEvent| {
        unreadable.extend((event.record.event_type == EventType::EventUnreadable).then(|| event.id.clone()));
        format.show(event)
    };
    first.iter().try_for_each(&mut show)?;

    // The rest comes from the event stream, since paging by offset gets slower with every page.
    let (mut events, end, mut done) =
        (AuditStream::after(&admin, end_of(&first)?), end_of(&last)?, first.len());
    let mut progress = (!io::stdout().is_terminal()).then(|| Progress::start("Exporting"));
    while events.position < end {
        let event = events.next().await?;
        if filter.matches(&event.record) {
            show(&event)?;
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

impl ExportFormat {
    fn show(self, event: &AuditEvent) -> io::Result<()> {
        let fields = json!(event);
        match self {
            Self::Jsonl => print_json(fields),
            Self::Csv => {
                print_csv_row(COLUMNS.map(|column| fields.get(column).map(cell).unwrap_or_default()))
            }
        }
    }
}

/// Every cell is quoted, so that a spreadsheet that splits at semicolons cannot start a formula in mid-cell.
fn print_csv_row(cells: [String; COLUMNS.len()]) -> io::Result<()> {
    let mut builder = csv::WriterBuilder::new();
    builder.quote_style(csv::QuoteStyle::Always).terminator(csv::Terminator::CRLF).buffer_capacity(1024);
    let mut writer = builder.from_writer(Vec::new());
    writer.write_record(cells)?;
    io::stdout().write_all(&writer.into_inner().map_err(|error| error.into_error())?)
}

fn cell(value: &Value) -> String {
    let text = match value {
        Value::String(text) => escape_controls(text),
        Value::Array(items) => {
            escape_controls(items.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(" "))
        }
        number => return number.to_string(),
    };
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    let is_number_or_date =
        !text.is_empty() && text.chars().all(|c| c.is_ascii_digit() || ".-eE".contains(c));
    if is_formula || is_number_or_date { format!("'{text}") } else { text }
}
