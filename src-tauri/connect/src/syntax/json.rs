//! JSON configs, which may have comments and trailing commas.
//!
//! Reading uses jsonc-parser's AST, which has positions for error messages. Editing uses its concrete syntax
//! tree (CST), which keeps every comment and space.

use std::collections::HashSet;

use jsonc_parser::ast::{self, Object};
use jsonc_parser::common::Ranged;
use jsonc_parser::cst::{CstInputValue, CstNode, CstObject, CstObjectProp, CstRootNode, TrailingCommaMode};
use jsonc_parser::errors::ParseError;
use jsonc_parser::{CollectOptions, ParseOptions, parse_to_ast};
use serde_json::{Map, Value, json};

use super::ServerEntry;
use crate::text::TextError;

/// What the most lenient client reads. Anything looser is a mistake that the file's owner should hear of.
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

/// Parses a JSON object, in which comments and trailing commas are allowed. No content reads as `{}`.
pub(crate) fn parse(text: &str) -> Result<Map<String, Value>, TextError> {
    Ok(parse_ast(text)?.map(into_map).unwrap_or_default())
}

/// Parses a JSON object, with comments and trailing commas. It refuses a key that any object in it has twice, since
/// the second would silently undo the first.
pub fn parse_without_repeats(text: &str) -> Result<Map<String, Value>, TextError> {
    let Some(root) = parse_ast(text)? else { return Ok(Map::new()) };
    match repeat_within(&root) {
        Some(offset) => Err(TextError::at(text, offset, "this field is there twice")),
        None => Ok(into_map(root)),
    }
}

/// Like [`parse`], and also checks the servers under `key`, in the object that `parents` lead to.
pub(crate) fn parse_config(
    text: &str,
    parents: &[String],
    key: &str,
) -> Result<Map<String, Value>, TextError> {
    let Some(root) = parse_ast(text)? else { return Ok(Map::new()) };
    if let Some(parent) = parents.iter().try_fold(&root, |outer, key| outer.get_object(key)) {
        check_servers(text, parent, key)?;
    }
    Ok(into_map(root))
}

pub(crate) fn put(
    text: &str,
    parents: &[String],
    key: &str,
    name: &str,
    entry: &ServerEntry,
) -> Result<String, TextError> {
    let tree = parse_cst(text)?;
    let root = parents.iter().fold(tree.object_value_or_set(), |outer, key| outer.object_value_or_set(key));
    let entry = Value::from(entry.clone());
    let member = match root.object_value(key).map(|servers| (servers.get(name), servers)) {
        None => append(&root, key, &json!({ name: entry })),
        Some((None, servers)) => append(&servers, name, &entry),
        Some((Some(member), _)) => {
            member.set_value(to_cst(&entry));
            member
        }
    };
    // The entry is written as the diff showed it, whatever the file's style.
    member.object_value().inspect(|value| value.set_trailing_commas(TrailingCommaMode::Never));
    Ok(tree.to_string())
}

pub(crate) fn remove(text: &str, parents: &[String], key: &str, name: &str) -> Result<String, TextError> {
    let tree = parse_cst(text)?;
    let parent = tree
        .object_value()
        .and_then(|root| parents.iter().try_fold(root, |outer, key| outer.object_value(key)));
    if let Some(member) = parent.and_then(|parent| parent.object_value(key)?.get(name)) {
        remove_member(member);
    }
    Ok(tree.to_string())
}

/// `"name": {…}`, as [`put`] writes it but for the indentation.
pub(crate) fn render(name: &str, entry: &ServerEntry) -> Result<String, TextError> {
    let tree = parse_cst("")?;
    tree.set_value(to_cst(&entry.clone().into()));
    Ok(format!("{}: {}", Value::from(name), tree.to_string().trim_end()))
}

/// None if there is nothing but white space and comments.
fn parse_ast(text: &str) -> Result<Option<Object<'_>>, TextError> {
    let parsed = parse_to_ast(text, &CollectOptions::default(), &DIALECT);
    match parsed.map_err(|error| not_json(text, &error))?.value {
        Some(ast::Value::Object(root)) => Ok(Some(root)),
        Some(other) => Err(TextError::at(text, other.start(), "this is not a JSON object")),
        None => Ok(None),
    }
}

fn parse_cst(text: &str) -> Result<CstRootNode, TextError> {
    CstRootNode::parse(text, &DIALECT).map_err(|error| not_json(text, &error))
}

fn not_json(text: &str, error: &ParseError) -> TextError {
    TextError::at(text, error.range().start, format!("this is not JSON ({})", error.kind()))
}

fn into_map(object: Object<'_>) -> Map<String, Value> {
    object.properties.into_iter().map(|member| (member.name.into_string(), member.value.into())).collect()
}

/// Where a key first comes for a second time in one object, at any depth.
fn repeat_within(object: &Object<'_>) -> Option<usize> {
    fn below(value: &ast::Value<'_>) -> Option<usize> {
        match value {
            ast::Value::Object(object) => repeat_within(object),
            ast::Value::Array(array) => array.elements.iter().find_map(below),
            _ => None,
        }
    }
    let mut names = HashSet::new();
    object.properties.iter().find_map(|member| {
        if names.insert(member.name.as_str()) { below(&member.value) } else { Some(member.start()) }
    })
}

/// Refuses a name that is there twice, since clients differ on which of the two counts.
fn check_servers(text: &str, root: &Object<'_>, key: &str) -> Result<(), TextError> {
    let refuse = |offset, problem: String| Err(TextError::at(text, offset, problem));
    let mut found = root.properties.iter().filter(|member| member.name.as_str() == key);
    let Some(first) = found.next() else { return Ok(()) };
    if let Some(second) = found.next() {
        return refuse(second.start(), format!("{key} is there twice"));
    }
    let Some(servers) = first.value.as_object() else {
        return refuse(first.start(), format!("{key} is not an object"));
    };
    let mut names = HashSet::new();
    match servers.properties.iter().find(|member| !names.insert(member.name.as_str())) {
        Some(duplicate) => refuse(duplicate.start(), "an earlier server has the same name".into()),
        None => Ok(()),
    }
}

/// `CstObject::append` spreads a one-line object over several lines, and drops blank lines at its start. This
/// puts that spacing back. Otherwise the undo patch would have to hold the other members, and their keys.
fn append(object: &CstObject, name: &str, value: &Value) -> CstObjectProp {
    let kept =
        object.children().into_iter().filter(|node| node.is_comment() || node.as_object_prop().is_some());
    let spacing: Vec<(String, _)> =
        kept.map(|node| (space_before(&node).iter().rev().map(CstNode::to_string).collect(), node)).collect();
    let member = object.append(name, to_cst(value));
    for (original, node) in spacing {
        let mut space = space_before(&node).into_iter();
        if let Some(indent) = space.next().and_then(|last| last.as_whitespace()) {
            indent.set_value(original);
            space.for_each(CstNode::remove);
        }
    }
    member
}

/// Empties the member, and removes its comma and the space before it. `CstObjectProp::remove` would also delete
/// the comments on its line.
fn remove_member(member: CstObjectProp) {
    let comma = member.trailing_comma().map(CstNode::from);
    let member = CstNode::from(member);
    let following = comma.as_ref().unwrap_or(&member).next_siblings();
    let is_followed = following.take_while(|node| !node.is_newline()).any(|node| !node.is_whitespace());
    let space = space_before(&member);
    // What follows on its line must not move up a line, since that one may end in a `//` comment.
    let keeps_its_line = space.iter().any(CstNode::is_newline) && is_followed;
    let comma = comma.or_else(|| member.previous_siblings().find(CstNode::is_comma));
    let space = space.into_iter().filter(|_| !keeps_its_line);
    space.chain(comma).chain(member.children()).for_each(CstNode::remove);
}

/// The white space and line ends just before `node`, nearest first.
fn space_before(node: &CstNode) -> Vec<CstNode> {
    node.previous_siblings().take_while(|node| node.is_whitespace() || node.is_newline()).collect()
}

fn to_cst(value: &Value) -> CstInputValue {
    match value {
        Value::Null => CstInputValue::Null,
        Value::Bool(flag) => CstInputValue::Bool(*flag),
        Value::Number(number) => CstInputValue::Number(number.to_string()),
        Value::String(text) => CstInputValue::String(text.clone()),
        Value::Array(items) => CstInputValue::Array(items.iter().map(to_cst).collect()),
        Value::Object(members) => {
            CstInputValue::Object(members.iter().map(|(name, value)| (name.clone(), to_cst(value))).collect())
        }
    }
}
