//! Lists the arguments that a tool's schema declares, by the names that rules use.

use lanyard_api::ToolArgument;
use serde_json::Value;

// A schema is the server's own text, and may refer to itself.
const MAX_ARGUMENTS: usize = 200;
const MAX_DEPTH: usize = 4;
const MAX_NAME_BYTES: usize = 256;
const TYPES: [&str; 5] = ["string", "number", "integer", "boolean", "object"];

pub(super) fn declared_in(schema: &Value) -> Vec<ToolArgument> {
    let mut arguments = Vec::new();
    add_members(schema, schema, None, 0, &mut arguments);
    arguments
}

fn add_members(
    root: &Value,
    schema: &Value,
    parent: Option<&ToolArgument>,
    depth: usize,
    all: &mut Vec<ToolArgument>,
) {
    let required = schema.get("required").and_then(Value::as_array);
    for (key, declared) in schema.get("properties").and_then(Value::as_object).into_iter().flatten() {
        let name = parent.map_or_else(|| key.clone(), |parent| format!("{}.{key}", parent.name));
        if all.len() == MAX_ARGUMENTS || name.len() > MAX_NAME_BYTES {
            return;
        }
        let declared = plain(root, declared);
        let is_list = types(declared).any(|name| name == "array");
        let value = declared.get("items").filter(|_| is_list).map_or(declared, |items| plain(root, items));
        let argument = ToolArgument {
            name,
            value_type: types(value).find(|name| TYPES.contains(name)).map(Into::into),
            is_list,
            required: parent.is_none_or(|parent| parent.required)
                && required.is_some_and(|names| names.iter().any(|name| name == key)),
        };
        all.push(argument.clone());
        if depth < MAX_DEPTH {
            add_members(root, value, Some(&argument), depth + 1, all);
        }
    }
}

/// Looks through a reference, and through "this or null", as Pydantic writes an optional argument.
fn plain<'a>(root: &'a Value, schema: &'a Value) -> &'a Value {
    let inner = |schema: &&'a Value| {
        if let Some(reference) = schema.get("$ref") {
            return root.pointer(reference.as_str()?.strip_prefix('#')?);
        }
        let choices = ["anyOf", "oneOf", "allOf"].into_iter().find_map(|key| schema.get(key)?.as_array())?;
        let mut choices =
            choices.iter().filter(|choice| choice.get("type").is_none_or(|name| name != "null"));
        choices.next().filter(|_| choices.next().is_none())
    };
    std::iter::successors(Some(schema), inner).take(MAX_DEPTH).last().unwrap_or(schema)
}

fn types(schema: &Value) -> impl Iterator<Item = &str> {
    let declared = schema.get("type");
    declared
        .into_iter()
        .chain(declared.and_then(Value::as_array).into_iter().flatten())
        .filter_map(Value::as_str)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn arguments_are_named_as_rules_name_them() {
        let schema = json!({
            "required": ["order"],
            "properties": {
                "paths": {"type": ["array", "null"], "items": {"type": "string"}},
                "order": {"anyOf": [{"$ref": "#/$defs/Order"}, {"type": "null"}]},
                "either": {"anyOf": [{"type": "string"}, {"type": "number"}]},
            },
            "$defs": {"Order": {"type": "object", "required": ["amount"], "properties": {"amount": {"type": "number"}}}},
        });
        let expected = json!([
            {"name": "paths", "type": "string", "is_list": true, "required": false},
            {"name": "order", "type": "object", "is_list": false, "required": true},
            {"name": "order.amount", "type": "number", "is_list": false, "required": true},
            {"name": "either", "type": null, "is_list": false, "required": false},
        ]);
        assert_eq!(json!(declared_in(&schema)), expected);
    }

    #[test]
    fn a_schema_that_refers_to_itself_ends() {
        let properties = serde_json::Map::from_iter((0..20).map(|n| (format!("a{n}"), json!({"$ref": "#"}))));
        assert_eq!(declared_in(&json!({"properties": properties})).len(), MAX_ARGUMENTS);
        assert_eq!(declared_in(&json!({"properties": {"a": {"$ref": "#/properties/a"}}})).len(), 1);
    }
}
