//! One argument's value, and how JSON becomes one.

use serde::de::IgnoredAny;

use crate::MAX_JSON_DEPTH;
use crate::json::string_length;

/// A value takes many times the memory of its text, so a call with more than this cannot be judged.
pub(super) const MAX_VALUES: usize = 100_000;

/// The value of an argument.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    /// A string.
    Text(String),
    /// The value of a field in a query or a form, which may be meant as text or as a number.
    Field(String),
    /// A JSON number, as it is written.
    Number(String),
    /// `true`, `false` or `null`.
    Literal(&'static str),
    /// Judged member by member.
    List(Vec<Value>),
    /// A name may occur more than once.
    Object(Vec<(String, Value)>),
    /// It is there, but what it says is not known. It fails every rule about it.
    Unreadable,
}

impl Value {
    /// [`Self::Unreadable`] unless `json` is one JSON value, of a size and depth that can be judged.
    pub fn from_json(json: &str) -> Self {
        // serde_json checks the grammar. Its own values would round numbers, and keep one of two equal keys.
        let checked = serde_json::from_str::<IgnoredAny>(json).ok();
        checked.and_then(|_| Reader { rest: json, room: MAX_VALUES }.value(0)).unwrap_or(Self::Unreadable)
    }
}

/// Reads JSON that is known to be valid.
struct Reader<'a> {
    rest: &'a str,
    room: usize,
}

impl<'a> Reader<'a> {
    fn value(&mut self, depth: usize) -> Option<Value> {
        self.room = self.room.checked_sub(1).filter(|_| depth <= MAX_JSON_DEPTH)?;
        Some(match self.token()? {
            "[" => {
                let mut members = Vec::new();
                while !self.closes(']') {
                    members.push(self.value(depth + 1)?);
                }
                Value::List(members)
            }
            "{" => {
                let mut members = Vec::new();
                while !self.closes('}') {
                    members.push((serde_json::from_str(self.token()?).ok()?, self.value(depth + 1)?));
                }
                Value::Object(members)
            }
            "true" => Value::Literal("true"),
            "false" => Value::Literal("false"),
            "null" => Value::Literal("null"),
            string if string.starts_with('"') => {
                serde_json::from_str(string).map_or(Value::Unreadable, Value::Text)
            }
            number => Value::Number(number.into()),
        })
    }

    fn closes(&mut self, mark: char) -> bool {
        self.rest.trim_start().strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    fn token(&mut self) -> Option<&'a str> {
        let rest = self.rest.trim_start_matches([' ', '\t', '\r', '\n', ',', ':']);
        let length = match rest.bytes().next()? {
            b'"' => string_length(rest),
            b'[' | b'{' => 1,
            _ => rest.find([' ', '\t', '\r', '\n', ',', ']', '}']).unwrap_or(rest.len()),
        };
        let (token, rest) = rest.split_at_checked(length)?;
        self.rest = rest;
        Some(token)
    }
}
