//! Lists the arguments of a request or a recorded call one value at a time, so that a long value cannot push another out of sight.
//!
//! Values stay the JSON text that the broker sent. Parsing them would round large numbers.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::Value;
use serde_json::value::RawValue;

/// Every field repeats its parents' names, so a value under a longer name than this is not split further.
const MAX_NAME_BYTES: usize = 200;
/// An array of scalars up to this size is one field.
const MAX_INLINE_ARRAY_BYTES: usize = 80;
/// So is a query or a form up to this size.
const MAX_INLINE_FORM_BYTES: usize = 200;

/// One value in a request's arguments.
#[derive(Debug, PartialEq, Eq)]
pub struct RequestField<'a> {
    /// Its path, such as `edits[0].text`. A key that is not a plain word is quoted, as in `files["a.b"]`, so
    /// that no name can pass for another.
    pub name: String,
    /// Its JSON text.
    pub json: Cow<'a, str>,
    /// The broker shortened it, or something inside it. The upstream would get all of it.
    pub is_cut: bool,
}

/// Every value in the arguments, in the order that they were sent.
pub fn argument_fields<'a>(
    arguments: &'a RawValue,
    headers: &BTreeMap<String, String>,
    cut: &[String],
) -> Vec<RequestField<'a>> {
    let content_type = headers.get("content-type").map_or("", String::as_str);
    // Only an HTTP call has a `host`, and so a `query` and a `body`.
    let separator = |field: &RequestField<'_>| match field.name.as_str() {
        _ if !headers.contains_key("host") => None,
        "query" => Some("&".into()),
        "body" => form_separator(content_type),
        _ => None,
    };
    let split = |field| match separator(&field) {
        Some(separator) => split_form(field, &separator),
        None => vec![field],
    };
    fields(arguments, cut).into_iter().flat_map(split).collect()
}

/// What stands between the fields of a body of this type.
fn form_separator(content_type: &str) -> Option<String> {
    let mut parts = content_type.split([';', ',']).map(str::trim);
    if matches!(parts.next()?.to_ascii_lowercase().as_str(), "" | "application/x-www-form-urlencoded") {
        return Some("&".into());
    }
    let (_, boundary) = parts
        .filter_map(|part| part.split_once('='))
        .find(|(name, _)| name.eq_ignore_ascii_case("boundary"))?;
    Some(format!("--{}", boundary.trim_matches('"')))
}

/// One field for each part of a long query or form.
fn split_form<'a>(field: RequestField<'a>, separator: &str) -> Vec<RequestField<'a>> {
    let text: String = serde_json::from_str(&field.json).unwrap_or_default();
    if text.len() <= MAX_INLINE_FORM_BYTES || !text.contains(separator) {
        return vec![field];
    }
    let parts = text.split(separator).filter(|part| !part.is_empty()).enumerate();
    let part = |(index, part): (usize, &str)| RequestField {
        name: format!("{}[{index}]", field.name),
        json: Value::from(part).to_string().into(),
        is_cut: field.is_cut && part.contains("… [cut: "),
    };
    parts.map(part).collect()
}

/// Whether the broker shortened the value of the request's header `name`.
pub fn cut_has_header(cut: &[String], name: &str) -> bool {
    cut.contains(&format!("/headers/{}", pointer_segment(name)))
}

fn fields<'a>(arguments: &'a RawValue, cut: &[String]) -> Vec<RequestField<'a>> {
    let mut fields = Vec::new();
    if !matches!(arguments.get(), "null" | "{}") {
        collect(arguments, String::new(), "/arguments", cut, &mut fields);
    }
    fields
}

fn collect<'a>(
    value: &'a RawValue,
    name: String,
    pointer: &str,
    cut: &[String],
    fields: &mut Vec<RequestField<'a>>,
) {
    let children = if name.len() > MAX_NAME_BYTES { Vec::new() } else { children(value, &name) };
    if children.is_empty() {
        let is_within = |cut: &String| {
            cut.strip_prefix(pointer).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
        };
        let name = if name.is_empty() { "(arguments)".into() } else { name };
        fields.push(RequestField { name, json: value.get().into(), is_cut: cut.iter().any(is_within) });
    }
    for (name, segment, child) in children {
        collect(child, name, &format!("{pointer}/{segment}"), cut, fields);
    }
}

/// Each child's name, JSON pointer segment and value. Empty if `value` is shown whole.
fn children<'a>(value: &'a RawValue, name: &str) -> Vec<(String, String, &'a RawValue)> {
    let json = value.get();
    if let Ok(Members(members)) = serde_json::from_str(json) {
        let member = |(key, value): (String, _)| (member_name(name, &key), pointer_segment(&key), value);
        return members.into_iter().map(member).collect();
    }
    let items: Vec<&RawValue> = serde_json::from_str(json).unwrap_or_default();
    if json.len() <= MAX_INLINE_ARRAY_BYTES && !items.iter().any(|item| item.get().starts_with(['{', '['])) {
        return Vec::new();
    }
    items
        .into_iter()
        .enumerate()
        .map(|(index, item)| (format!("{name}[{index}]"), index.to_string(), item))
        .collect()
}

fn member_name(parent: &str, key: &str) -> String {
    if key.is_empty() || !key.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c)) {
        return format!("{parent}[{}]", Value::from(key));
    }
    if parent.is_empty() { key.into() } else { format!("{parent}.{key}") }
}

/// As RFC 6901 escapes it.
fn pointer_segment(key: &str) -> String {
    key.replace('~', "~0").replace('/', "~1")
}

/// An object's members in order. A map would hide one of two keys that redaction has made equal.
struct Members<'a>(Vec<(String, &'a RawValue)>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One line a field, with `!` after a cut one.
    fn listed(json: &str, cut: &[&str]) -> Vec<String> {
        let cut: Vec<_> = cut.iter().map(|pointer| pointer.to_string()).collect();
        let line = |field: RequestField<'_>| {
            format!("{} = {}{}", field.name, field.json, if field.is_cut { "!" } else { "" })
        };
        fields(serde_json::from_str(json).unwrap(), &cut).into_iter().map(line).collect()
    }

    #[test]
    fn every_value_is_listed_in_order_as_it_was_written() {
        let json = r#"{"z": 1.50, "body": {"id": 12345678901234567890123, "edits": [{"n": 1e999}, []]},
            "tags": ["a", 2], "none": {}, "z": null}"#;
        let expected = [
            "z = 1.50",
            "body.id = 12345678901234567890123",
            "body.edits[0].n = 1e999",
            "body.edits[1] = []",
            r#"tags = ["a", 2]"#,
            "none = {}",
            "z = null",
        ];
        assert_eq!(listed(json, &[]), expected);
        assert_eq!(listed(r#""text""#, &[]), [r#"(arguments) = "text""#]);
        assert_eq!([listed("null", &[]), listed("{}", &[])], [[""; 0]; 2]);
    }

    #[test]
    fn no_key_can_pass_for_another_path() {
        let json = r#"{"a": {"b": 1}, "a.b": 2, "": {"a": 3}, "a\"]": 4}"#;
        assert_eq!(listed(json, &[]), ["a.b = 1", r#"["a.b"] = 2"#, r#"[""].a = 3"#, r#"["a\"]"] = 4"#]);
    }

    #[test]
    fn only_the_values_that_were_cut_are_marked() {
        let json = r#"{"a": "x", "ab": "x", "c/d": "x", "e": ["x"]}"#;
        let cut = ["/arguments/ab", "/arguments/c~1d", "/arguments/e/0", "/headers/a"];
        assert_eq!(listed(json, &cut), [r#"a = "x""#, r#"ab = "x"!"#, r#"["c/d"] = "x"!"#, r#"e = ["x"]!"#]);
    }

    #[test]
    fn what_cannot_be_split_is_shown_whole() {
        assert_eq!(listed(r#"{"a": {"\ud800": 1}}"#, &[]), [r#"a = {"\ud800": 1}"#]);
        let deep = listed(&format!("{}7{}", "[".repeat(10_000), "]".repeat(10_000)), &[]);
        assert!(matches!(&deep[..], [only] if only.contains("[7]")));
        let wide = format!(r#"{{"{}": [{}0]}}"#, "k".repeat(50_000), "0,".repeat(10_000));
        assert!(listed(&wide, &[]).concat().len() < 2 * wide.len());
    }
}
