//! Sends an MCP gate's probe.

use std::sync::Arc;

use lanyard_api::Probe;
use lanyard_broker::Refusal;
use lanyard_mcp::JsonObject;
use lanyard_policy::Target;

use crate::gates::Gates;
use crate::loaded::LoadedGate;

impl Gates {
    /// Passes if the server gives a result that is no error.
    pub(crate) async fn probe_mcp(
        &self,
        gate: &Arc<LoadedGate>,
        probe: Probe<'_>,
        secret: &str,
    ) -> Result<(), Refusal> {
        let (link, tool) = (gate.mcp()?.link_for_admin(), probe.target);
        let (checked, tools) = self.list_tools(gate.clone(), &link).await?;
        if tool == "tools/list" {
            return Ok(());
        }
        let Some(listed) = tools.iter().find(|listed| listed.name == tool) else {
            return Err(Refusal::invalid(format!("the server lists no tool {tool}")));
        };
        if !Target::Tool(tool).is_read_only(checked.read_only()) {
            return Err(Refusal::invalid(format!("the tool {tool} is not read-only, so it was not called")));
        }
        let mut arguments = probe.arguments.and_then(JsonObject::parse).unwrap_or_default();
        let argument = gate.definition().token_argument();
        if let Some(key) = gate.token_value().filter(|_| listed.declares(argument)) {
            arguments.set(argument, key);
        } else if !gate.config.secret_names().0.iter().any(|sent| sent == secret) {
            return Err(Refusal::invalid(format!("the tool {tool} does not take the key as its {argument}")));
        }
        let params = JsonObject::default().with("name", tool).with("arguments", arguments);
        // The server's words are left out. They could quote a part of the key, which would not be blanked.
        match link.request("tools/call", params, None).await? {
            Ok(result) if result.get("isError") != Some(true) => Ok(()),
            _ => Err(Refusal::invalid(format!("the tool {tool} answered with an error"))),
        }
    }
}
