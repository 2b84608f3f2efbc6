//! Exports the audit trail to a file, a page at a time.

use std::io;
use std::path::{Path, PathBuf};

use lanyard_api::{AuditEvent, AuditFilter, Order};
use lanyard_client::Admin;
use serde::Deserialize;
use serde_json::Value;
use tauri::WebviewWindow;
use tempfile::NamedTempFile;
use tokio::io::AsyncWriteExt;
use tokio::sync::oneshot;
use ts_rs::TS;

use crate::command_error::CommandError;

const PAGE: u32 = 1000;
const COLUMNS: [&str; 21] = [
    "id",
    "timestamp",
    "event_type",
    "outcome",
    "reason",
    "detail",
    "app_id",
    "agent_id",
    "task_id",
    "node_id",
    "parent_id",
    "scope",
    "resource",
    "level",
    "target",
    "count",
    "hash",
    "prev_hash",
    "exact_reason",
    "call_id",
    "actor",
];

#[derive(Clone, Copy, Deserialize, TS)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ExportFormat {
    Jsonl,
    Csv,
}

pub(crate) async fn choose_file(
    window: &WebviewWindow,
    format: ExportFormat,
) -> Result<Option<PathBuf>, CommandError> {
    let name = match format {
        ExportFormat::Jsonl => "lanyard-activity.jsonl",
        ExportFormat::Csv => "lanyard-activity.csv",
    };
    let dialog =
        rfd::AsyncFileDialog::new().set_title("Export activity").set_file_name(name).set_parent(window);
    let (opened, choosing) = oneshot::channel();
    window.run_on_main_thread(move || drop(opened.send(dialog.save_file()))).map_err(CommandError::new)?;
    Ok(choosing.await.map_err(CommandError::new)?.await.map(|file| file.path().into()))
}

/// Makes `file` whole or not at all, oldest event first. Returns how many events it holds.
pub(crate) async fn write(
    admin: &Admin,
    filter: AuditFilter,
    format: ExportFormat,
    file: &Path,
) -> Result<u32, CommandError> {
    let unwritable = |error: io::Error| CommandError::new(lanyard_client::why_unwritable(file, &error));
    let folder = file.parent().unwrap_or(Path::new(".")).to_owned();
    let part = blocking(|| NamedTempFile::new_in(folder)).await.map_err(unwritable)?;
    let (part, part_path) = part.into_parts();
    let mut part = tokio::fs::File::from_std(part);
    part.write_all(&format.head().map_err(unwritable)?).await.map_err(unwritable)?;

    let mut filter = AuditFilter { order: Some(Order::Asc), limit: Some(PAGE), ..filter };
    // The first page's total ends the export, or a busy broker would keep it going.
    let (mut written, mut total) = (0, None);
    while total.is_none_or(|total| u64::from(written) < total) {
        filter.offset = Some(written);
        let page = admin.audit_events(&filter).await?;
        if page.events.is_empty() {
            break;
        }
        total.get_or_insert(page.total);
        for event in &page.events {
            written += 1;
            part.write_all(&format.line(event).map_err(unwritable)?).await.map_err(unwritable)?;
        }
    }
    part.flush().await.map_err(unwritable)?;
    part.sync_all().await.map_err(unwritable)?;
    let file = file.to_owned();
    blocking(move || Ok(part_path.persist(file)?)).await.map_err(unwritable)?;
    Ok(written)
}

impl ExportFormat {
    fn head(self) -> io::Result<Vec<u8>> {
        match self {
            Self::Jsonl => Ok(Vec::new()),
            // Without the byte-order mark, Excel reads UTF-8 as its local code page.
            Self::Csv => Ok(["\u{feff}".as_bytes(), &csv_row(COLUMNS.map(String::from))?].concat()),
        }
    }

    fn line(self, event: &AuditEvent) -> io::Result<Vec<u8>> {
        let fields = serde_json::to_value(event)?;
        match self {
            Self::Jsonl => Ok(format!("{fields}\n").into()),
            Self::Csv => csv_row(COLUMNS.map(|name| fields.get(name).map(cell).unwrap_or_default())),
        }
    }
}

/// Every cell is quoted, since some spreadsheets also split cells at a `;`.
fn csv_row(cells: [String; COLUMNS.len()]) -> io::Result<Vec<u8>> {
    let mut builder = csv::WriterBuilder::new();
    let mut row = builder
        .quote_style(csv::QuoteStyle::Always)
        .terminator(csv::Terminator::CRLF)
        .from_writer(Vec::new());
    row.write_record(cells)?;
    row.into_inner().map_err(csv::IntoInnerError::into_error)
}

/// A spreadsheet would run a cell that starts like a formula. After a `'` it is text.
fn cell(value: &Value) -> String {
    let text = match value {
        Value::String(text) => text.clone(),
        Value::Array(words) => words.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(" "),
        other => other.to_string(),
    };
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    if is_formula { format!("'{text}") } else { text }
}

async fn blocking<T: Send + 'static>(work: impl FnOnce() -> io::Result<T> + Send + 'static) -> io::Result<T> {
    tokio::task::spawn_blocking(work).await?
}
