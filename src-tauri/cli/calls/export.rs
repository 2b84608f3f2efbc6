//! `lanyard calls export`: every matching call, as JSON Lines or CSV.

use std::io;

use clap::Args;
use lanyard_api::RecordedCall;
use serde_json::{Value, json};

use super::filter::Filters;
use super::pages::{CallPages, MAX_PAGE};
use crate::admin;
use crate::error::CliError;
use crate::export::{ExportFormat, print_csv_head, print_csv_row, start_progress};
use crate::output::{json_line, print_json};

/// Scripts rely on this order. A new column goes at the end.
const COLUMNS: &[&str] = &[
    "id",
    "at",
    "app_name",
    "agent_name",
    "gate",
    "tool",
    "mutating",
    "outcome",
    "reason",
    "status",
    "error",
    "arguments",
    "headers",
    "cut",
    "allowed_by_kind",
    "allowed_by_name",
    "allowed_by_given_by",
    "allowed_by_node_id",
    "app_id",
    "agent_id",
    "task_id",
    "node_id",
    "via",
    "running",
    "duration_ms",
    "secrets",
    "blanked",
    "reply_bytes",
    "request_id",
    "waiting_request_id",
    "person",
    "person_id",
    "allowed_by_actor",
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
    let mut pages = CallPages::new(&admin, filters.resolve(&admin).await?);
    // Read before the head is printed, so that a refusal prints nothing.
    let mut calls = pages.next(MAX_PAGE).await?;
    if format == ExportFormat::Csv {
        print_csv_head(COLUMNS)?;
    }
    let (mut progress, mut done) = (start_progress(), 0);
    loop {
        done += calls.len();
        calls.into_iter().try_for_each(|call| match format {
            ExportFormat::Jsonl => print_json(call),
            ExportFormat::Csv => print_csv_row(COLUMNS, &csv_fields(call)?),
        })?;
        if !pages.has_more {
            break;
        }
        if let Some(progress) = &mut progress {
            progress.update(format_args!("Exported {done} calls, from {} of the record", pages.percent()));
        }
        calls = pages.next(MAX_PAGE).await?;
    }
    drop(progress);
    pages.warn_of_dropped();
    Ok(())
}

/// The call as a flat object. Arguments and headers stay JSON text, since parsing would round large numbers.
fn csv_fields(mut call: RecordedCall) -> io::Result<Value> {
    let arguments = call.arguments.take().map(json_line).transpose()?;
    let headers = (!call.headers.is_empty()).then(|| json_line(&call.headers)).transpose()?;
    let mut fields = json!(call);
    if let Some(fields) = fields.as_object_mut() {
        fields.extend([("arguments".into(), arguments.into()), ("headers".into(), headers.into())]);
        if let Some(Value::Object(allowed_by)) = fields.remove("allowed_by") {
            fields.extend(allowed_by.into_iter().map(|(name, value)| (format!("allowed_by_{name}"), value)));
        }
    }
    Ok(fields)
}
