//! Making an edit token.

use lanyard_api::{GateKind, NewEditToken};
use lanyard_client::Admin;
use lanyard_policy::{Gate, Rule, check_route, tool_name};
use serde::Deserialize;
use tauri::State;
use ts_rs::TS;

use super::rules::parse_rules;
use super::{BrokersState, CommandResult};
use crate::command_error::{CommandError, FormField};
use crate::secret_holder::{HeldSecret, SecretHolder};
use crate::snippet::SecretPurpose;

#[derive(Deserialize, TS)]
pub(crate) struct EditTokenForm {
    gate: String,
    /// Null for every tool.
    tools: Option<Vec<String>>,
    ttl: i64,
    max_uses: Option<u64>,
    read_only: bool,
    rules: Vec<Rule>,
}

/// Where an edit token or a grant will work.
pub(super) struct GateAndTools {
    pub gate: Gate,
    /// `None` if no gate has this name, as for a tool that asks the broker itself.
    pub kind: Option<GateKind>,
    pub tools: Option<Vec<String>>,
}

impl GateAndTools {
    /// Refuses a tool that no call could match.
    pub(super) async fn parse(
        admin: &Admin,
        gate: &str,
        mut tools: Option<Vec<String>>,
    ) -> CommandResult<Self> {
        let gate: Gate = gate.trim().parse().map_err(|error| FormField::Gate.error(error))?;
        if let Some(tools) = &tools {
            tools
                .first()
                .ok_or_else(|| FormField::Tools.error("name at least one tool, or choose all tools"))?;
            gate.edit_token_scopes(tools).map_err(|error| FormField::Tools.error(error))?;
        }
        let defined = admin.gates().await?.gates.into_iter().find(|defined| defined.name == gate);
        let kind = defined.and_then(|defined| defined.definition.kind.known());
        if kind == Some(GateKind::Http) {
            for route in tools.iter_mut().flatten() {
                check_route(route).map_err(|error| FormField::Tools.error(error))?;
                *route = tool_name(std::mem::take(route));
            }
        }
        Ok(Self { gate, kind, tools })
    }
}

#[tauri::command]
pub(crate) async fn create_edit_token(
    brokers: BrokersState<'_>,
    secret_holder: State<'_, SecretHolder>,
    form: EditTokenForm,
) -> CommandResult<HeldSecret> {
    let EditTokenForm { gate, tools, ttl, max_uses, read_only, rules } = form;
    let admin = brokers.admin().await?;
    let GateAndTools { gate, kind, tools } = GateAndTools::parse(&admin, &gate, tools).await?;
    let purpose = match kind {
        Some(GateKind::Mcp) => SecretPurpose::McpGate { gate: gate.clone(), program: bridge_program()? },
        Some(GateKind::Http) => SecretPurpose::HttpGate { gate: gate.clone() },
        None => SecretPurpose::EditCheck { gate: gate.clone(), tool: tools.iter().flatten().next().cloned() },
    };
    let new = NewEditToken {
        gate,
        tools,
        ttl: Some(ttl),
        max_uses,
        label: None,
        format: None,
        read_only,
        rules: parse_rules(rules)?,
    };
    let made = admin.create_edit_token(&new).await;
    let made = made.map_err(|error| CommandError::in_form(error, &[("tools", FormField::Tools, "each")]))?;
    Ok(secret_holder.hold(Some(made.id), purpose, made.token).await)
}

/// `lanyard` is installed beside this program, and a client's PATH may not lead there.
fn bridge_program() -> CommandResult<String> {
    let own = std::env::current_exe().map_err(CommandError::new)?;
    Ok(own.with_file_name(format!("lanyard{}", std::env::consts::EXE_SUFFIX)).display().to_string())
}
