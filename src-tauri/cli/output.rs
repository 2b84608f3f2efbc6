//! Prints tables and JSON. Control characters are escaped, so text from an agent, an upstream or a file cannot drive
//! the terminal.

use std::fmt::Display;
use std::io;

use lanyard_api::Secret;
use serde::Serialize;

use crate::error::CliError;
use crate::terminal::{RED, eprint_line, is_colourful, print_line};

/// `text` on one line, with control characters and direction marks written as escapes.
pub(crate) fn escape_controls(text: impl Display) -> String {
    escape_with(&text.to_string(), |c| c.escape_default().to_string())
}

pub(crate) fn print_error(cause: impl Display) {
    let style = if is_colourful(io::stderr()) { RED } else { Default::default() };
    eprint_line(format_args!("{style}error:{style:#} {}", escape_controls(cause)));
}

pub(crate) fn print_json(value: impl Serialize) -> io::Result<()> {
    print_line(json_line(value)?)
}

/// One line of JSON. serde leaves DEL, the C1 controls and direction marks raw, so they are escaped here.
pub(crate) fn json_line(value: impl Serialize) -> io::Result<String> {
    // An agent's own JSON passes through as text, and may have line breaks between its tokens.
    let line = serde_json::to_string(&value)?.replace(['\n', '\r', '\t'], " ");
    Ok(escape_with(&line, |c| format!("\\u{:04x}", u32::from(c))))
}

/// Prints a new secret, alone or inside `json`. It cannot be shown again, so even a closed pipe is an error.
pub(crate) fn print_new_secret(
    secret: &Secret,
    json: Option<serde_json::Value>,
    remedy: &str,
) -> Result<(), CliError> {
    json.map_or_else(|| print_line(escape_controls(secret.expose())), print_json)
        .map_err(|error| CliError::Failed(format!("it was made, but could not be shown ({error}). {remedy}")))
}

/// With no rows, standard output stays empty and the person is told `if_empty`.
pub(crate) fn print_table<const N: usize>(
    head: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
    if_empty: &str,
) -> io::Result<()> {
    let mut rows = rows.into_iter().peekable();
    if rows.peek().is_none() {
        eprint_line(if_empty);
        return Ok(());
    }
    print_columns(std::iter::once(head.map(String::from)).chain(rows))
}

pub(crate) fn print_columns<const N: usize>(rows: impl IntoIterator<Item = [String; N]>) -> io::Result<()> {
    columns(rows).iter().try_for_each(print_line)
}

/// A row for each label and its value.
pub(crate) fn print_facts<'a>(facts: impl IntoIterator<Item = (&'a str, String)>) -> io::Result<()> {
    print_columns(facts.into_iter().map(|(label, value)| [label.into(), value]))
}

pub(crate) fn columns<const N: usize>(rows: impl IntoIterator<Item = [String; N]>) -> Vec<String> {
    ColumnWidths::default().lay_out(rows)
}

/// The widths of a table so far, so that rows that come later line up with those before.
pub(crate) struct ColumnWidths<const N: usize>([usize; N]);

impl<const N: usize> Default for ColumnWidths<N> {
    fn default() -> Self {
        Self([0; N])
    }
}

impl<const N: usize> ColumnWidths<N> {
    /// A longer cell shifts only its own row, and does not widen the column.
    const MAX: usize = 60;

    pub(crate) fn lay_out(&mut self, rows: impl IntoIterator<Item = [String; N]>) -> Vec<String> {
        let rows: Vec<_> = rows.into_iter().map(|row| row.map(escape_controls)).collect();
        for row in &rows {
            for (width, cell) in self.0.iter_mut().zip(row) {
                *width = cell.chars().count().clamp(*width, Self::MAX);
            }
        }
        let line = |row: &[String; N]| {
            let shown = row.iter().zip(self.0).filter(|(_, width)| *width > 0);
            let cells: Vec<_> = shown.map(|(cell, width)| format!("{cell:width$}")).collect();
            cells.join("  ").trim_end().into()
        };
        rows.iter().map(line).collect()
    }
}

/// A cell of a column that only some tables have. A column with no text at all, even in its head, takes no room.
pub(crate) fn cell_if(is_shown: bool, text: Option<&str>) -> String {
    if is_shown { text.unwrap_or("-") } else { "" }.into()
}

/// The first line, cut to fit a table's last column.
pub(crate) fn first_line(text: &str) -> String {
    const MAX_CHARS: usize = 70;

    let line = text.trim().lines().next().unwrap_or_default();
    let more = if line.chars().count() > MAX_CHARS { "…" } else { "" };
    format!("{line:.MAX_CHARS$}{more}")
}

pub(crate) fn pluralize<N: Display + From<u8> + PartialEq>(count: N, noun: &str) -> String {
    format!("{count} {noun}{}", if count == N::from(1) { "" } else { "s" })
}

/// The items with commas between, or a dash for none, so that a table's cell is never blank.
pub(crate) fn comma_list(items: impl IntoIterator<Item: Display>) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    if items.is_empty() { "-".into() } else { items.join(", ") }
}

fn escape_with(text: &str, escape: impl Fn(char) -> String) -> String {
    let reorders = |c| matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.chars().map(|c| if c.is_control() || reorders(c) { escape(c) } else { c.into() }).collect()
}
