//! A server's tools: what the gate reads in their definitions, and how agents and admins are shown them.

use axum::http::{HeaderMap, HeaderName};
use lanyard_api::GateTool;
use lanyard_mcp::{JsonObject, headers};
use lanyard_policy::Target;
use serde_json::json;

use super::pins::change_of;
use super::tool_arguments::declared_in;
use crate::json;
use crate::loaded::LoadedGate;

/// How deep in a schema's `properties` an `x-mcp-header` is looked for.
const MAX_HEADER_DEPTH: usize = 8;
/// The members of a definition that clients check, each with the first character of the type that it must have.
const MEMBER_TYPES: [(&str, char); 7] = [
    ("title", '"'),
    ("description", '"'),
    ("annotations", '{'),
    ("outputSchema", '{'),
    ("execution", '{'),
    ("icons", '['),
    ("_meta", '{'),
];
const HINTS: [&str; 4] = ["readOnlyHint", "destructiveHint", "idempotentHint", "openWorldHint"];

/// One tool as the server defined it, not redacted.
#[derive(Clone)]
pub(crate) struct Tool {
    pub(super) name: String,
    definition: JsonObject,
    schema: JsonObject,
}

impl Tool {
    /// Mends what would make a strict client refuse the whole list. Returns `None` for a tool with no name.
    pub(super) fn new(mut definition: JsonObject) -> Option<Self> {
        let name = definition.get("name")?;
        for (member, start) in MEMBER_TYPES {
            drop_unless_it_starts(&mut definition, member, &[start]);
        }
        if let Some(mut annotations) = definition.get::<JsonObject>("annotations") {
            HINTS.iter().for_each(|hint| drop_unless_it_starts(&mut annotations, hint, &['t', 'f']));
            drop_unless_it_starts(&mut annotations, "title", &['"']);
            definition.set("annotations", annotations);
        }
        if let Some(schema) = definition.get("outputSchema") {
            definition.set("outputSchema", mended(schema));
        }
        let schema = mended(definition.get("inputSchema").unwrap_or_default()).with("type", "object");
        Some(Self { name, definition: definition.with("inputSchema", &schema), schema })
    }

    /// About how many bytes its definition has.
    pub(super) fn size(&self) -> usize {
        self.definition.size()
    }

    pub(super) fn definition(&self) -> &JsonObject {
        &self.definition
    }

    /// Whether the input schema has this argument.
    pub(super) fn declares(&self, argument: &str) -> bool {
        properties(&self.schema).contains(argument)
    }

    /// The definition as agents get it. Where the gate takes over the token argument, that argument is optional.
    pub(super) fn for_agent(&self, gate: &LoadedGate) -> JsonObject {
        let (mut definition, argument) = (self.definition.clone(), gate.definition().token_argument());
        let is_read_only = self.is_read_only(gate);
        // Clients run a tool with this hint unasked, so it must not say more than the gate believes.
        if let Some(annotations) =
            definition.get::<JsonObject>("annotations").filter(|_| self.hints_read_only())
        {
            definition.set("annotations", annotations.with("readOnlyHint", is_read_only));
        }
        let (is_declared, is_filled) = (self.declares(argument), gate.token_value().is_some());
        let description = match is_read_only {
            false if is_filled || !is_declared => {
                "A Lanyard edit token, if your person handed you one. Otherwise leave it out."
            }
            true if is_filled && is_declared => "Leave it out: Lanyard fills it in.",
            // The argument is the tool's own, or the tool needs none.
            _ => return definition,
        };
        let offered = json!({"type": "string", "description": description});
        let mut schema =
            self.schema.clone().with("properties", properties(&self.schema).with(argument, offered));
        if let Some(mut required) = schema.get::<Vec<String>>("required") {
            required.retain(|name| name != argument);
            schema.set("required", required);
        }
        definition.with("inputSchema", schema)
    }

    /// The tool as an admin reviews it, redacted.
    pub(crate) fn for_admin(&self, gate: &LoadedGate) -> GateTool {
        // It may end in half an emoji.
        let description =
            self.definition.raw("description").and_then(|json| json::tokens(json).next()?.string());
        let mut arguments = declared_in(&self.definition.get("inputSchema").unwrap_or_default());
        // No rule sees the argument that the gate fills in.
        arguments.retain(|it| gate.token_value().is_none() || it.name != gate.definition().token_argument());
        arguments.iter_mut().for_each(|argument| argument.name = gate.redactor.text(&argument.name));
        GateTool {
            name: gate.redactor.text(&self.name),
            description: description.map(|text| gate.redactor.text(&String::from_utf8_lossy(&text))),
            read_only: self.is_read_only(gate),
            read_only_hint: self.hints_read_only(),
            change: change_of(self, gate),
            arguments: Some(arguments),
        }
    }

    /// The headers in which a stateless remote server wants some of the `arguments` repeated.
    pub(super) fn argument_headers(&self, arguments: &JsonObject) -> HeaderMap {
        let mut headers = HeaderMap::new();
        add_argument_headers(&self.schema, arguments, MAX_HEADER_DEPTH, &mut headers);
        headers
    }

    fn is_read_only(&self, gate: &LoadedGate) -> bool {
        Target::Tool(&self.name).is_read_only(gate.read_only())
    }

    pub(super) fn hints_read_only(&self) -> bool {
        self.definition.get::<JsonObject>("annotations").and_then(|hints| hints.get("readOnlyHint"))
            == Some(true)
    }
}

fn drop_unless_it_starts(object: &mut JsonObject, member: &str, starts: &[char]) {
    if object.raw(member).is_some_and(|json| !json.get().starts_with(starts)) {
        object.remove(member);
    }
}

fn mended(mut schema: JsonObject) -> JsonObject {
    drop_unless_it_starts(&mut schema, "properties", &['{']);
    if let Some(mut properties) = schema.get::<JsonObject>("properties") {
        let is_schema = |json: &str| json.starts_with(['{', 't', 'f']);
        let odd =
            properties.iter().filter(|(_, json)| !is_schema(json.get())).map(|(name, _)| name.to_owned());
        for name in Vec::from_iter(odd) {
            properties.set(&name, JsonObject::default());
        }
        schema.set("properties", properties);
    }
    if schema.get::<Vec<String>>("required").is_none() {
        schema.remove("required");
    }
    schema
}

fn properties(schema: &JsonObject) -> JsonObject {
    schema.get("properties").unwrap_or_default()
}

fn add_argument_headers(schema: &JsonObject, arguments: &JsonObject, depth: usize, head: &mut HeaderMap) {
    for (name, schema) in properties(schema).iter() {
        let (Some(schema), Some(value)) = (JsonObject::parse(schema.get()), arguments.raw(name)) else {
            continue;
        };
        if let Some(inner) = JsonObject::parse(value.get()).filter(|_| depth > 0) {
            add_argument_headers(&schema, &inner, depth - 1, head);
        } else if let Some(suffix) = schema.get::<String>("x-mcp-header")
            && let Ok(header) = HeaderName::try_from(format!("{}{suffix}", headers::PARAM_PREFIX))
            && !value.get().starts_with(['{', '[', 'n'])
        {
            let text = arguments.get::<String>(name).unwrap_or_else(|| value.get().into());
            // The map has a limit on its size. Past it, the server refuses the call for a missing header.
            let _ = head.try_insert(header, headers::encode(&text));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_odd_definition_is_mended_and_a_sound_one_is_left() {
        let mended = |text: &str| {
            Tool::new(JsonObject::parse(text).unwrap())
                .map(|tool| lanyard_mcp::to_json(&tool.definition).to_string())
        };
        let bare = r#"{"name":"t","inputSchema":{"type":"object"}}"#;
        for odd in [
            r#"{"name":"t"}"#,
            r#"{"name":"t","description":null,"inputSchema":null,"annotations":[],"outputSchema":7}"#,
            r#"{"name":"t","inputSchema":{"properties":[],"required":null}}"#,
        ] {
            assert_eq!(mended(odd).as_deref(), Some(bare));
        }
        assert_eq!(
            mended(
                r#"{"name":"t","annotations":{"readOnlyHint":"true"},"inputSchema":{"properties":{"a":[]}}}"#
            )
            .unwrap(),
            r#"{"name":"t","annotations":{},"inputSchema":{"properties":{"a":{}},"type":"object"}}"#
        );
        let sound = r#"{"name":"t","description":"\ud83d","x":1.10,"inputSchema":{"type":"object","properties":{"a":true}}}"#;
        assert_eq!(mended(sound).as_deref(), Some(sound));
        assert_eq!(mended(r#"{"name":7}"#), None);
    }

    #[test]
    fn arguments_are_repeated_in_the_headers_that_the_schema_names() {
        let header = |name: &str| json!({"x-mcp-header": name});
        let schema = json!({"properties": {
            "zone": header("Zone"), "count": header("Count"), "unset": header("Unset"), "plain": {},
            "at": {"properties": {"city": header("City")}},
        }});
        let tool = Tool::new(JsonObject::default().with("name", "t").with("inputSchema", schema)).unwrap();
        let arguments = r#"{"zone": "a", "count": 7, "unset": null, "plain": 1, "at": {"city": "Zoë"}}"#;
        let headers = tool.argument_headers(&JsonObject::parse(arguments).unwrap());
        let headers: Vec<_> =
            headers.iter().map(|(name, value)| format!("{name}: {}", value.to_str().unwrap())).collect();
        assert_eq!(
            headers,
            ["mcp-param-zone: a", "mcp-param-count: 7", "mcp-param-city: =?base64?Wm/Dqw==?="]
        );
    }
}
