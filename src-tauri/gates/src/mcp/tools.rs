use std::sync::Arc;

use lanyard_api::GateKind;
use lanyard_broker::Refusal;
use rmcp::model::Tool;
use serde_json::{Value, json};

use crate::gates::Gates;
use crate::loaded::LoadedGate;

impl Gates {
    /// The server's tools, and the gate as it is afterwards: with no list of its own, it takes their hints.
    pub(crate) async fn list_tools(
        &self,
        gate: Arc<LoadedGate>,
    ) -> Result<(Arc<LoadedGate>, Arc<[Tool]>), Refusal> {
        let tools = gate.mcp()?.connection().await?.tools().await?;
        if gate.definition().read_only.is_some() {
            return Ok((gate, tools));
        }
        let hinted = tools.iter().filter(|tool| hints_read_only(tool)).map(|tool| tool.name.to_string());
        self.broker.calls().take_hints(gate.name.clone(), gate.record().clone(), hinted.collect()).await?;
        Ok((self.open_as(&gate.name, GateKind::Mcp)?, tools))
    }
}

pub fn is_read_only(gate: &LoadedGate, tool: &str) -> bool {
    gate.definition().read_only.iter().flatten().any(|listed| listed == tool)
}

pub fn hints_read_only(tool: &Tool) -> bool {
    tool.annotations.as_ref().is_some_and(|annotations| annotations.read_only_hint == Some(true))
}

pub fn declares(tool: &Tool, argument: &str) -> bool {
    tool.input_schema.get("properties").is_some_and(|properties| properties.get(argument).is_some())
}

/// The tool as agents see it. Where the gate takes over the token argument, it is optional and is for an edit token.
pub fn for_agents(gate: &LoadedGate, tool: &Tool) -> Tool {
    let (mut tool, argument) = (tool.clone(), gate.definition().token_argument());
    let is_read_only = is_read_only(gate, &tool.name);
    // Clients run a tool with this hint unasked, so it must not say more than the gate believes.
    if let Some(annotations) =
        tool.annotations.as_mut().filter(|annotations| annotations.read_only_hint == Some(true))
    {
        annotations.read_only_hint = Some(is_read_only);
    }
    let description = if !is_read_only {
        "A Lanyard edit token, if your person handed you one. Otherwise leave it out."
    } else if gate.token_value.is_some() && declares(&tool, argument) {
        "Leave it out: Lanyard fills it in."
    } else {
        return tool;
    };
    let schema = Arc::make_mut(&mut tool.input_schema);
    if let Value::Object(properties) = schema.entry("properties").or_insert_with(|| json!({})) {
        properties.insert(argument.into(), json!({"type": "string", "description": description}));
    }
    if let Some(Value::Array(required)) = schema.get_mut("required") {
        required.retain(|name| name != argument);
    }
    tool
}
