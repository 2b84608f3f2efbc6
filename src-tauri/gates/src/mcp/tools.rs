//! A server's tools: what the gate reads in their definitions, and how agents and admins are shown them.

use std::sync::Arc;

use axum::http::{HeaderMap, HeaderName};
use lanyard_api::{GateKind, GateTool};
use lanyard_broker::Refusal;
use lanyard_mcp::{JsonObject, headers};
use lanyard_policy::Target;
use serde_json::json;

use crate::gates::Gates;
use crate::loaded::LoadedGate;
use crate::pipeline::CallContext;

/// How deep in a schema's `properties` an `x-mcp-header` is looked for.
const MAX_HEADER_DEPTH: usize = 8;

/// One tool as the server defined it, not redacted.
#[derive(Clone)]
pub(crate) struct Tool {
    pub(super) name: String,
    definition: JsonObject,
    schema: JsonObject,
}

impl Gates {
    /// The server's tools, and the gate as it is afterwards: one with no `read_only` list takes their hints for it.
    pub(crate) async fn list_tools(
        &self,
        gate: Arc<LoadedGate>,
    ) -> Result<(Arc<LoadedGate>, Arc<[Tool]>), Refusal> {
        let tools = gate.mcp()?.connection().await?.list_tools().await?;
        if gate.definition().read_only.is_some() {
            return Ok((gate, tools));
        }
        // The list is stored and shown, so a tool with a secret in its name is left off it, and stays mutating.
        let is_taken = |tool: &&Tool| tool.hints_read_only() && gate.redactor.text(&tool.name) == tool.name;
        let hinted = tools.iter().filter(is_taken).map(|tool| tool.name.clone());
        self.broker.calls().take_hints(&gate.config, hinted.collect()).await?;
        Ok((self.load_as(&gate.name, GateKind::Mcp).await?, tools))
    }
}

impl CallContext {
    /// Gives the gate its `read_only` list, if it has none yet, so that a tool call can be judged.
    pub(super) async fn with_hints_taken(mut self) -> Result<Self, Refusal> {
        let calls = self.gates.broker.calls();
        if self.gate.definition().read_only.is_none() && calls.may_visit(&self.caller, &self.gate.config) {
            (self.gate, _) = self.gates.list_tools(self.gate).await?;
        }
        Ok(self)
    }
}

impl Tool {
    /// Returns `None` unless the definition has a name and an input schema.
    pub(super) fn new(definition: JsonObject) -> Option<Self> {
        Some(Self { name: definition.get("name")?, schema: definition.get("inputSchema")?, definition })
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
        GateTool {
            name: gate.redactor.text(&self.name),
            description: self.definition.get::<String>("description").map(|text| gate.redactor.text(&text)),
            read_only: self.is_read_only(gate),
            read_only_hint: self.hints_read_only(),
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

    fn hints_read_only(&self) -> bool {
        self.definition.get::<JsonObject>("annotations").and_then(|hints| hints.get("readOnlyHint"))
            == Some(true)
    }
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
            && let Ok(header) = HeaderName::try_from(format!("mcp-param-{suffix}"))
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
