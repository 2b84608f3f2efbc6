use std::collections::HashSet;
use std::ops::Range;

use jsonc_parser::ast::{self, Object};
use jsonc_parser::common::Ranged;
use jsonc_parser::tokens::{Token, TokenAndRange};
use jsonc_parser::{CollectOptions, CommentCollectionStrategy, ParseOptions, parse_to_ast};
use serde_json::{Map, Value, json};

use super::{ServerEntry, after, before, is_line_break, line_start, missing_line_end, splice};
use crate::text::{TextError, line_end};

/// What the most lenient client reads. Anything looser is a mistake that its owner should hear of.
const DIALECT: ParseOptions = ParseOptions {
    allow_comments: true,
    allow_trailing_commas: true,
    allow_loose_object_property_names: false,
    allow_missing_commas: false,
    allow_single_quoted_strings: false,
    allow_hexadecimal_numbers: false,
    allow_unary_plus_numbers: false,
    allow_bare_decimal_point_numbers: false,
    allow_non_finite_numbers: false,
    allow_extended_string_escapes: false,
};

struct Document<'a> {
    text: &'a str,
    /// None if there is nothing but blanks and comments.
    root: Option<Object<'a>>,
    tokens: Vec<TokenAndRange<'a>>,
}

/// A JSON object, in which comments and trailing commas are allowed. No content reads as an empty one.
pub fn parse(text: &str) -> Result<Map<String, Value>, TextError> {
    Ok(Document::parse(text)?.into_map())
}

pub fn parse_config(text: &str, key: &str) -> Result<Map<String, Value>, TextError> {
    let document = Document::parse(text)?;
    document.servers(key)?;
    Ok(document.into_map())
}

pub fn put(text: &str, key: &str, name: &str, entry: &ServerEntry) -> Result<String, TextError> {
    let document = Document::parse(text)?;
    let Some(root) = &document.root else {
        return put(&format!("{text}{}{{}}{}", missing_line_end(text), line_end(text)), key, name, entry);
    };
    let entry = Value::from(entry.clone());
    let Some(servers) = document.servers(key)? else {
        return Ok(document.append(root, key, &json!({ name: entry })));
    };
    let Some(old) = servers.get(name) else { return Ok(document.append(servers, name, &entry)) };
    let member = document.member(servers, name, &entry, document.indent_at(old.start()));
    Ok(splice(text, vec![(old.start()..old.end(), member)]))
}

pub fn remove(text: &str, key: &str, name: &str) -> Result<String, TextError> {
    let document = Document::parse(text)?;
    let Some(old) = document.servers(key)?.and_then(|servers| servers.get(name)) else {
        return Ok(text.into());
    };
    let own_comma = document.comma_after(old.end());
    let end = own_comma.as_ref().map_or(old.end(), |comma| comma.end);
    let blank = before(text, old.start()).trim_end().len();
    // What follows on its line must not move up a line: that one may end in a comment.
    let is_followed =
        after(text, end).split(is_line_break).next().is_some_and(|rest| !rest.trim().is_empty());
    let start = if is_followed && blank < line_start(text, old.start()) { old.start() } else { blank };
    let comma = own_comma.or_else(|| document.comma_before(old.start()));
    let cuts = comma.into_iter().chain(Some(start..old.end()));
    Ok(splice(text, cuts.map(|cut| (cut, String::new())).collect()))
}

/// `"name": value`, with each array on one line.
pub fn render(name: &str, value: &Value, unit: &str) -> String {
    let value = match value {
        Value::Object(members) if !members.is_empty() => {
            let members: Vec<_> = members.iter().map(|(name, value)| render(name, value, unit)).collect();
            format!("{{\n{unit}{}\n}}", members.join(",\n").replace('\n', &format!("\n{unit}")))
        }
        Value::Array(items) => {
            format!("[{}]", items.iter().map(Value::to_string).collect::<Vec<_>>().join(", "))
        }
        other => other.to_string(),
    };
    format!("{}: {value}", Value::from(name))
}

impl<'a> Document<'a> {
    fn parse(text: &'a str) -> Result<Self, TextError> {
        let collect = CollectOptions { comments: CommentCollectionStrategy::Off, tokens: true };
        let parsed = parse_to_ast(text, &collect, &DIALECT).map_err(|error| {
            TextError::at(text, error.range().start, format!("this is not JSON ({})", error.kind()))
        })?;
        let root = match parsed.value {
            Some(ast::Value::Object(root)) => Some(root),
            Some(other) => return Err(TextError::at(text, other.start(), "this is not a JSON object")),
            None => None,
        };
        Ok(Self { text, root, tokens: parsed.tokens.unwrap_or_default() })
    }

    fn into_map(self) -> Map<String, Value> {
        let members = self.root.into_iter().flat_map(|root| root.properties);
        members.map(|member| (member.name.into_string(), member.value.into())).collect()
    }

    /// Clients differ on which of two members with one name counts, so such a file is refused.
    fn servers(&self, key: &str) -> Result<Option<&Object<'a>>, TextError> {
        let fault = |offset, problem: String| Err(TextError::at(self.text, offset, problem));
        let mut found =
            self.root.iter().flat_map(|root| &root.properties).filter(|member| member.name.as_str() == key);
        let Some(first) = found.next() else { return Ok(None) };
        if let Some(second) = found.next() {
            return fault(second.start(), format!("{key} is there twice"));
        }
        let Some(servers) = first.value.as_object() else {
            return fault(first.start(), format!("{key} is not an object"));
        };
        let mut names = HashSet::new();
        match servers.properties.iter().find(|member| !names.insert(member.name.as_str())) {
            Some(twin) => fault(twin.start(), "an earlier server has the same name".into()),
            None => Ok(Some(servers)),
        }
    }

    /// Adds a last member, after any comments, and with a trailing comma if the one before had one.
    fn append(&self, object: &Object<'_>, name: &str, value: &Value) -> String {
        let brace = object.end().saturating_sub(1);
        let end = before(self.text, brace).trim_end().len();
        let (outer, last) = (self.indent_at(object.start()), object.properties.last());
        let indent = match last {
            Some(last) if object.start() < line_start(self.text, last.start()) => {
                self.indent_at(last.start()).into()
            }
            _ => format!("{outer}{}", self.unit()),
        };
        let new_line = |indent: &str| format!("{}{indent}", line_end(self.text));
        let mut added = self.member(object, name, value, &indent);
        if !self.is_one_line(object) {
            added.insert_str(0, &new_line(&indent));
        }
        let mut edits = Vec::new();
        match last {
            Some(last) if self.comma_after(last.end()).is_some() => added.push(','),
            Some(last) => edits.push((last.end()..last.end(), ",".into())),
            None if line_start(self.text, brace) <= end => added.push_str(&new_line(outer)),
            None => {}
        }
        edits.push((end..end, added));
        splice(self.text, edits)
    }

    /// A member in the style of `object`.
    fn member(&self, object: &Object<'_>, name: &str, value: &Value, indent: &str) -> String {
        if self.is_one_line(object) {
            return format!("{}:{value}", Value::from(name));
        }
        render(name, value, self.unit()).replace('\n', &format!("{}{indent}", line_end(self.text)))
    }

    fn is_one_line(&self, object: &Object<'_>) -> bool {
        !object.properties.is_empty() && line_start(self.text, object.end()) <= object.start()
    }

    /// One step of the file's indentation.
    fn unit(&self) -> &str {
        let first = self.root.as_ref().and_then(|root| root.properties.first());
        first.map(|first| self.indent_at(first.start())).filter(|unit| !unit.is_empty()).unwrap_or("  ")
    }

    fn indent_at(&self, offset: usize) -> &str {
        let line = after(self.text, line_start(self.text, offset));
        before(line, line.len() - line.trim_start_matches([' ', '\t']).len())
    }

    fn comma_after(&self, offset: usize) -> Option<Range<usize>> {
        self.tokens.iter().find(|token| token.range.start >= offset).and_then(as_comma)
    }

    fn comma_before(&self, offset: usize) -> Option<Range<usize>> {
        self.tokens.iter().rfind(|token| token.range.end <= offset).and_then(as_comma)
    }
}

fn as_comma(token: &TokenAndRange<'_>) -> Option<Range<usize>> {
    (token.token == Token::Comma).then_some(token.range.start..token.range.end)
}
