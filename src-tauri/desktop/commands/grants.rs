//! Making a grant.

use lanyard_api::{GateKind, Granted, NewGrant};
use lanyard_policy::{Gate, Rule, check_route};
use serde::Deserialize;
use ts_rs::TS;

use super::rules::parse_rules;
use super::{BrokersState, CommandResult, if_supported};
use crate::command_error::{CommandError, FormField};

#[derive(Deserialize, TS)]
pub(crate) struct GrantForm {
    /// The id of an app, or of an agent's node.
    to: String,
    gate: String,
    /// Null for every tool.
    tools: Option<Vec<String>>,
    ttl: i64,
    max_uses: Option<u64>,
    rules: Vec<Rule>,
}

#[tauri::command]
pub(crate) async fn create_grant(brokers: BrokersState<'_>, form: GrantForm) -> CommandResult<Granted> {
    let GrantForm { to, gate, tools, ttl, max_uses, rules } = form;
    let gate: Gate = gate.trim().parse().map_err(|error| FormField::Gate.error(error))?;
    let rules = parse_rules(rules)?;
    if let Some(tools) = &tools {
        tools.first().ok_or_else(|| FormField::Tools.error("name at least one tool, or choose all tools"))?;
        gate.edit_token_scopes(tools).map_err(|error| FormField::Tools.error(error))?;
    }
    let admin = brokers.admin().await?;
    let gates = admin.gates().await?.gates;
    if gates.iter().any(|defined| defined.name == gate && defined.definition.kind == GateKind::Http) {
        for route in tools.iter().flatten() {
            check_route(route).map_err(|error| FormField::Tools.error(error))?;
        }
    }
    let new = NewGrant { to, gate, tools, ttl: Some(ttl), max_uses, label: None, read_only: false, rules };
    let too_old = || CommandError::new("this broker is too old for grants. Copy an edit token instead");
    if_supported(admin.create_grant(&new).await)?.ok_or_else(too_old)
}
