//! What the exports of the audit trail and of calls share: their formats, and CSV that is safe to open.

use std::io::{self, IsTerminal, Write};

use clap::ValueEnum;
use serde_json::Value;

use crate::output::escape_controls;
use crate::terminal::Progress;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum ExportFormat {
    /// One a line, exactly as the broker has it
    Jsonl,
    /// For a spreadsheet. A cell that it would run or round starts with an apostrophe
    Csv,
}

/// None if the export itself goes to the terminal, where the two would mix.
pub(crate) fn start_progress() -> Option<Progress> {
    (!io::stdout().is_terminal()).then(|| Progress::start("Exporting"))
}

pub(crate) fn print_csv_head(columns: &[&str]) -> io::Result<()> {
    // Without the byte-order mark, Excel does not read UTF-8.
    write!(io::stdout(), "\u{feff}")?;
    print_cells(columns.iter().map(|&column| column.into()))
}

/// The members of the object `fields` that `columns` name.
pub(crate) fn print_csv_row(columns: &[&str], fields: &Value) -> io::Result<()> {
    print_cells(columns.iter().map(|column| fields.get(column).map(cell).unwrap_or_default()))
}

/// Every cell is quoted, so that a spreadsheet that splits at semicolons cannot start a formula in mid-cell.
fn print_cells(cells: impl Iterator<Item = String>) -> io::Result<()> {
    let mut builder = csv::WriterBuilder::new();
    builder.quote_style(csv::QuoteStyle::Always).terminator(csv::Terminator::CRLF).buffer_capacity(1024);
    let mut writer = builder.from_writer(Vec::new());
    writer.write_record(cells)?;
    io::stdout().write_all(&writer.into_inner().map_err(|error| error.into_error())?)
}

fn cell(value: &Value) -> String {
    let text = match value {
        Value::Null => return String::new(),
        Value::String(text) => escape_controls(text),
        Value::Array(items) if items.iter().any(Value::is_object) => escape_controls(value),
        Value::Array(items) => {
            escape_controls(items.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(" "))
        }
        number_or_bool => return number_or_bool.to_string(),
    };
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    let is_number_or_date =
        !text.is_empty() && text.chars().all(|c| c.is_ascii_digit() || ".-eE".contains(c));
    if is_formula || is_number_or_date { format!("'{text}") } else { text }
}
