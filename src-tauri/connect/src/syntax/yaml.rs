//! YAML configs. An edit replaces whole lines, found by their indentation, and the caller checks what it parses to.

use std::ops::Range;

use saphyr_parser::{Event, Parser, ScalarStyle, StrInput};
use serde_json::{Map, Value, json};

use super::{ServerEntry, Servers};
use crate::text::{TextError, line_end};

const MAX_DEPTH: usize = 64;

/// The servers under one top-level key.
pub(super) struct YamlServers<'a> {
    pub key: &'a str,
    pub is_list: bool,
}

impl YamlServers<'_> {
    /// The whole file, with its servers as an object even if they are written as a list.
    pub(super) fn parse(&self, text: &str) -> Result<Map<String, Value>, TextError> {
        let mut root = parse(text)?;
        let refuse = |problem: String| {
            let line = text.lines().position(|line| self.is_header(line)).unwrap_or_default() + 1;
            Err(TextError { line, problem })
        };
        let servers = match root.shift_remove(self.key) {
            None | Some(Value::Null) => Servers::new(),
            Some(Value::Object(servers)) if !self.is_list => servers,
            Some(Value::Array(items)) if self.is_list => {
                let count = items.len();
                let servers: Servers = items.into_iter().map(take_name).collect();
                if servers.len() < count {
                    return refuse("two servers have the same name".into());
                }
                servers
            }
            Some(_) => {
                return refuse(format!(
                    "{} is not a {}",
                    self.key,
                    if self.is_list { "list" } else { "map" }
                ));
            }
        };
        root.insert(self.key.into(), servers.into());
        Ok(root)
    }

    /// Adds or replaces the server `name`, or with no `entry` removes it.
    pub(super) fn edit(
        &self,
        text: &str,
        name: &str,
        entry: Option<&ServerEntry>,
    ) -> Result<String, TextError> {
        let (root, eol) = (self.parse(text)?, line_end(text));
        let position =
            root.get(self.key).and_then(|servers| servers.as_object()?.keys().position(|key| key == name));
        if position.is_none() && entry.is_none() {
            return Ok(text.into());
        }
        // One file may have both `\n` and `\r\n`.
        let last_byte = if eol == "\r" { '\r' } else { '\n' };
        let mut lines: Vec<String> = text.split_inclusive(last_byte).map(Into::into).collect();
        lines
            .last_mut()
            .filter(|last| !last.ends_with(last_byte))
            .into_iter()
            .for_each(|last| last.push_str(eol));
        let header = lines.iter().position(|line| self.is_header(line)).unwrap_or_else(|| {
            lines.push(format!("{}:{eol}", self.key));
            lines.len() - 1
        });

        let (indent, members) = self.members(&lines, header);
        let end = members.last().map_or(header + 1, |last| last.end);
        let replaced = position.and_then(|position| members.get(position).cloned()).unwrap_or(end..end);
        let new = entry.map(|entry| self.render(name, entry)).unwrap_or_default();
        lines.splice(replaced, new.iter().map(|line| format!("{:indent$}{line}{eol}", "")));

        // A key with nothing under it is null, which a client may refuse. So an empty list is written out.
        let (bare, empty) = (format!("{}:", self.key), if self.is_list { " []" } else { " {}" });
        if let Some(line) = lines.get_mut(header) {
            if members.is_empty() {
                *line = line.replacen(empty, "", 1).replacen(" null", "", 1);
            } else if members.len() == 1 && entry.is_none() {
                *line = line.replacen(&bare, &format!("{bare}{empty}"), 1);
            }
        }
        Ok(lines.concat())
    }

    /// Each value is written as JSON, which is also YAML and is never taken for another type.
    pub(super) fn render(&self, name: &str, entry: &ServerEntry) -> Vec<String> {
        let head =
            if self.is_list { format!("- name: {}", json!(name)) } else { format!("{}:", key_text(name)) };
        let fields = entry.iter().map(|(field, value)| format!("  {}: {value}", key_text(field)));
        std::iter::once(head).chain(fields).collect()
    }

    fn is_header(&self, line: &str) -> bool {
        line.strip_prefix(self.key).is_some_and(|rest| rest.starts_with(':'))
    }

    /// The indentation of the servers below `header`, and the lines of each, without the comments between them.
    fn members(&self, lines: &[String], header: usize) -> (usize, Vec<Range<usize>>) {
        let (mut indent, mut members) = (None, Vec::<Range<usize>>::new());
        for (number, line) in lines.iter().enumerate().skip(header + 1) {
            let content = line.trim_start_matches(' ');
            let depth = line.len() - content.len();
            if content.trim().is_empty() || content.starts_with('#') {
                continue;
            }
            let is_item = content.strip_prefix('-').is_some_and(|rest| rest.starts_with(char::is_whitespace));
            if depth == 0 && !is_item {
                break;
            }
            let starts_member = depth == *indent.get_or_insert(depth) && is_item == self.is_list;
            match members.last_mut() {
                Some(last) if !starts_member => last.end = number + 1,
                _ => members.push(number..number + 1),
            }
        }
        (indent.unwrap_or(2), members)
    }
}

/// An item that only `uses` a shared block goes by that block's name.
fn take_name(mut item: Value) -> (String, Value) {
    let name =
        item.as_object_mut().and_then(|entry| entry.shift_remove("name").or(entry.get("uses").cloned()));
    (name.as_ref().and_then(Value::as_str).unwrap_or_default().into(), item)
}

fn key_text(key: &str) -> String {
    let is_word = key.starts_with(|c: char| c.is_ascii_alphabetic())
        && key.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
        && !["y", "n", "yes", "no", "on", "off", "true", "false", "null"].contains(&&*key.to_lowercase());
    if is_word { key.into() } else { json!(key).to_string() }
}

/// No content reads as `{}`.
fn parse(text: &str) -> Result<Map<String, Value>, TextError> {
    let mut reader = EventReader { parser: Parser::new_from_str(text), line: 1 };
    let mut root = None;
    loop {
        match reader.next()? {
            Event::StreamEnd => return Ok(root.unwrap_or_default()),
            Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd => {}
            event => match (reader.value(event, 0)?, &root) {
                (Value::Object(members), None) => root = Some(members),
                (Value::Null, None) => {}
                _ => return Err(reader.fault("this is not one YAML map")),
            },
        }
    }
}

struct EventReader<'a> {
    parser: Parser<'a, StrInput<'a>>,
    line: usize,
}

impl<'a> EventReader<'a> {
    fn next(&mut self) -> Result<Event<'a>, TextError> {
        let Some(next) = self.parser.next() else { return Ok(Event::StreamEnd) };
        let (event, span) = next.map_err(|error| TextError {
            line: error.marker().line(),
            problem: format!("this is not YAML ({})", error.info()),
        })?;
        self.line = span.start.line();
        Ok(event)
    }

    fn value(&mut self, event: Event<'a>, depth: usize) -> Result<Value, TextError> {
        match event {
            _ if depth > MAX_DEPTH => Err(self.fault("this is nested too deeply")),
            Event::Scalar(text, ScalarStyle::Plain, ..) => Ok(plain_scalar(&text)),
            Event::Scalar(text, ..) => Ok(text.as_ref().into()),
            // An alias is not followed, since a few of them can stand for gigabytes. Import refuses an entry with one.
            Event::Alias(anchor) => Ok(json!({ "<<": anchor })),
            Event::SequenceStart(..) => {
                let mut items = Vec::new();
                loop {
                    match self.next()? {
                        Event::SequenceEnd => return Ok(items.into()),
                        event => items.push(self.value(event, depth + 1)?),
                    }
                }
            }
            Event::MappingStart(..) => {
                let mut members = Map::new();
                loop {
                    let key = match self.next()? {
                        Event::MappingEnd => return Ok(members.into()),
                        Event::Scalar(key, ..) if !members.contains_key(key.as_ref()) => key.into_owned(),
                        _ => return Err(self.fault("this key is there twice, or is not text")),
                    };
                    let event = self.next()?;
                    members.insert(key, self.value(event, depth + 1)?);
                }
            }
            _ => Err(self.fault("this is not YAML")),
        }
    }

    fn fault(&self, problem: &str) -> TextError {
        TextError { line: self.line, problem: problem.into() }
    }
}

/// A number stays text unless it would be written back the same, so that `1.10` and `007` lose nothing.
fn plain_scalar(text: &str) -> Value {
    match text {
        "" | "~" | "null" | "Null" | "NULL" => Value::Null,
        "true" | "True" | "TRUE" => true.into(),
        "false" | "False" | "FALSE" => false.into(),
        _ => {
            let number = text.parse::<serde_json::Number>().ok().filter(|number| number.to_string() == text);
            number.map_or_else(|| text.into(), Value::Number)
        }
    }
}
