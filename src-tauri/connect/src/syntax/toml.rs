//! TOML configs. Edits are spliced into the text at positions from toml_edit, whose own writer drops CRLF line ends.

use std::ops::Range;

use serde_json::{Map, Value};
use toml_edit::{Document, Item, Key, TableLike};

use super::ServerEntry;
use crate::text::{TextError, line_end};

const KEY: &str = "mcp_servers";

pub(crate) fn parse(text: &str) -> Result<Map<String, Value>, TextError> {
    Ok(table_to_json(document(text)?.as_table()))
}

pub(crate) fn put(text: &str, name: &str, entry: &ServerEntry) -> Result<String, TextError> {
    let (document, eol) = (document(text)?, line_end(text));
    let table = render(name, entry).replace('\n', eol) + eol;
    let old = server(&document, name)?;
    let mut edits = old.map(|old| cuts(text, old)).unwrap_or_default();
    // A new header may only replace an old header. Anywhere else it would capture the keys below it.
    match old.and_then(header).and_then(|at| edits.iter_mut().find(|(cut, _)| cut.contains(&at.start))) {
        Some((cut, replacement)) => {
            let gap = if after(text, cut.start).starts_with(eol) { eol } else { "" };
            *replacement = format!("{gap}{table}");
        }
        None => {
            let gap = if text.is_empty() { "" } else { eol };
            edits.push((text.len()..text.len(), format!("{}{gap}{table}", missing_line_end(text))));
        }
    }
    Ok(splice(text, edits))
}

pub(crate) fn remove(text: &str, name: &str) -> Result<String, TextError> {
    let cuts = server(&document(text)?, name)?.map(|old| cuts(text, old)).unwrap_or_default();
    // The first table of a file has its blank line below it.
    let gap = if cuts.iter().any(|(cut, _)| cut.start == 0) { line_end(text) } else { "" };
    let rest = splice(text, cuts);
    Ok(rest.strip_prefix(gap).unwrap_or(&rest).into())
}

pub(crate) fn render(name: &str, entry: &ServerEntry) -> String {
    let lines = entry.iter().map(|(key, value)| format!("\n{} = {}", Key::new(key), from_json(value)));
    format!("[{KEY}.{}]{}", Key::new(name), lines.collect::<String>())
}

fn document(text: &str) -> Result<Document<&str>, TextError> {
    Document::parse(text).map_err(|error| {
        let offset = error.span().map_or(0, |span| span.start);
        let line = after(text, line_start(text, offset)).lines().next().unwrap_or_default();
        // Text pasted from a web page often has one, and it looks like any other space.
        let has_odd_space = line.contains(|c: char| c.is_whitespace() && !c.is_ascii());
        let hint = if has_odd_space { ". The line has a no-break or other non-ASCII space" } else { "" };
        // Only the message is used, since the error's own text quotes the line.
        let message = error.message().trim().replace('\n', ": ");
        TextError::at(text, offset, format!("this is not TOML ({message}){hint}"))
    })
}

fn server<'a>(document: &'a Document<&str>, name: &str) -> Result<Option<&'a Item>, TextError> {
    match document.get(KEY) {
        None => Ok(None),
        Some(Item::Table(servers)) => Ok(servers.get(name)),
        Some(other) => Err(TextError::at(
            document.raw(),
            other.span().map_or(0, |span| span.start),
            format!("{KEY} takes no more servers as it is written; give each a [{KEY}.NAME] table"),
        )),
    }
}

/// The whole lines that define `item`, wherever they stand, and the blank line above each header.
fn cuts(text: &str, item: &Item) -> Vec<(Range<usize>, String)> {
    let lines = |span: Range<usize>| {
        let end = after(text, span.end).find('\n').map_or(text.len(), |at| span.end + at + 1);
        line_start(text, span.start)..end
    };
    match item {
        Item::Value(value) => value.span().map(|span| (lines(span), String::new())).into_iter().collect(),
        Item::Table(table) => {
            let head = header(item).map(|span| {
                let Range { start, end } = lines(span.start..span.start);
                let above = before(text, start).strip_suffix(line_end(text));
                (above.filter(|above| above.ends_with('\n')).map_or(start, str::len)..end, String::new())
            });
            head.into_iter().chain(table.iter().flat_map(|(_, item)| cuts(text, item))).collect()
        }
        Item::ArrayOfTables(_) | Item::None => Vec::new(),
    }
}

fn header(item: &Item) -> Option<Range<usize>> {
    item.as_table().filter(|table| !table.is_dotted() && !table.is_implicit())?.span()
}

fn table_to_json(table: &dyn TableLike) -> Map<String, Value> {
    let to_json = |item: &Item| match item {
        Item::Value(value) => value_to_json(value),
        Item::Table(table) => table_to_json(table).into(),
        Item::ArrayOfTables(tables) => tables.iter().map(|table| table_to_json(table)).collect(),
        Item::None => Value::Null,
    };
    table.iter().map(|(key, item)| (key.into(), to_json(item))).collect()
}

fn value_to_json(value: &toml_edit::Value) -> Value {
    match value {
        toml_edit::Value::String(text) => text.value().as_str().into(),
        toml_edit::Value::Integer(number) => (*number.value()).into(),
        toml_edit::Value::Float(number) => (*number.value()).into(),
        toml_edit::Value::Boolean(flag) => (*flag.value()).into(),
        toml_edit::Value::Datetime(time) => time.value().to_string().into(),
        toml_edit::Value::Array(items) => items.iter().map(value_to_json).collect(),
        toml_edit::Value::InlineTable(table) => table_to_json(table).into(),
    }
}

fn from_json(value: &Value) -> toml_edit::Value {
    match value {
        Value::String(text) => text.into(),
        Value::Bool(flag) => (*flag).into(),
        Value::Number(number) => {
            number.as_i64().map_or_else(|| number.as_f64().unwrap_or(f64::NAN).into(), Into::into)
        }
        Value::Array(items) => items.iter().map(from_json).collect(),
        Value::Object(members) => members.iter().map(|(key, value)| (key, from_json(value))).collect(),
        // `nan` became null when it was read.
        Value::Null => f64::NAN.into(),
    }
}

/// Applies replacements whose ranges do not overlap.
fn splice(text: &str, mut edits: Vec<(Range<usize>, String)>) -> String {
    edits.sort_by_key(|(range, _)| range.start);
    let (mut spliced, mut done) = (String::new(), 0);
    for (range, replacement) in edits {
        spliced.extend([text.get(done..range.start).unwrap_or_default(), &replacement]);
        done = done.max(range.end);
    }
    spliced + after(text, done)
}

fn before(text: &str, offset: usize) -> &str {
    text.get(..offset).unwrap_or_default()
}

fn after(text: &str, offset: usize) -> &str {
    text.get(offset..).unwrap_or_default()
}

fn line_start(text: &str, offset: usize) -> usize {
    before(text, offset).rfind(['\n', '\r']).map_or(0, |at| at + 1)
}

/// The line end to add so that appended text starts on a new line.
fn missing_line_end(text: &str) -> &'static str {
    if text.is_empty() || text.ends_with(['\n', '\r']) { "" } else { line_end(text) }
}
