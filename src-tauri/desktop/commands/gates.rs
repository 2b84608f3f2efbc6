//! Gates, and the secrets and identity providers that they use.

use lanyard_api::{GateDefinition, GateHealth, GateRemoval, GateTool, IssuerDefinition, Secret, SecretValue};
use lanyard_client::{Error, presets};
use lanyard_policy::Gate;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

use super::{BrokersState, CommandResult, check_name, if_supported};
use crate::command_error::{CommandError, FormField};

const GATE_FIELDS: &[(&str, FormField, &str)] = &[
    ("command", FormField::Command, "the command"),
    ("cwd", FormField::Folder, "the folder"),
    ("env", FormField::Settings, "a variable"),
    ("headers", FormField::Settings, "a header"),
    ("url", FormField::Url, "the URL"),
    ("read_only", FormField::Routes, "each route"),
    ("token_argument", FormField::TokenArgument, "its name"),
    ("token_value", FormField::Value, "it"),
    ("timeout", FormField::Timeout, "it"),
    ("calls_per_minute", FormField::Rate, "it"),
];

#[derive(Serialize, TS)]
pub(crate) struct Presets {
    flareinspect_mcp: GateDefinition,
    flareinspect_http: GateDefinition,
}

#[derive(Deserialize, TS)]
pub(crate) struct IssuerForm {
    name: String,
    gates: Vec<String>,
    jwks_url: Option<String>,
    public_key_pem: Option<String>,
    issuer: Option<String>,
    audience: Option<String>,
    /// Null leaves them out of the request, so that an older broker can still be used.
    subjects: Option<Vec<String>>,
    edit_claim: Option<String>,
}

#[tauri::command]
pub(crate) async fn gate_presets() -> CommandResult<Presets> {
    Ok(Presets {
        flareinspect_mcp: presets::flareinspect_mcp(String::new()),
        flareinspect_http: presets::flareinspect_http(presets::DASHBOARD_URL.into()),
    })
}

#[tauri::command]
pub(crate) async fn save_gate(
    brokers: BrokersState<'_>,
    name: String,
    definition: GateDefinition,
) -> CommandResult<()> {
    let name: Gate = name.parse().map_err(|error| FormField::Name.error(error))?;
    let saved = brokers.admin().await?.save_gate(&name, &definition).await;
    saved.map_err(|error| CommandError::in_form(error, GATE_FIELDS))?;
    Ok(())
}

#[tauri::command]
pub(crate) async fn preview_gate_removal(
    brokers: BrokersState<'_>,
    name: Gate,
) -> CommandResult<Option<GateRemoval>> {
    if_supported(brokers.admin().await?.preview_gate_removal(&name).await)
}

/// Only a change of state is pushed. A newer error in the same state has to be asked for.
#[tauri::command]
pub(crate) async fn gate_healths(brokers: BrokersState<'_>) -> CommandResult<Vec<(Gate, GateHealth)>> {
    let gates = brokers.admin().await?.gates().await?.gates;
    Ok(gates.into_iter().map(|gate| (gate.name, gate.health)).collect())
}

#[tauri::command]
pub(crate) async fn gate_tools(brokers: BrokersState<'_>, name: Gate) -> CommandResult<Vec<GateTool>> {
    match brokers.admin().await?.gate_tools(&name).await {
        Ok(listed) => Ok(listed.tools),
        // Its hint is written for an agent.
        Err(Error::Refused(problem)) => Err(CommandError::new(problem.detail)),
        Err(error) => Err(error.into()),
    }
}

#[tauri::command]
pub(crate) async fn save_secret(brokers: BrokersState<'_>, name: String, value: Secret) -> CommandResult<()> {
    check_name(&name)?;
    if value.expose().is_empty() {
        return Err(FormField::Value.error("type or paste the secret"));
    }
    brokers.admin().await?.save_secret(&name, SecretValue { value }).await?;
    Ok(())
}

#[tauri::command]
pub(crate) async fn save_issuer(brokers: BrokersState<'_>, form: IssuerForm) -> CommandResult<()> {
    let IssuerForm { name, gates, jwks_url, public_key_pem, issuer, audience, subjects, edit_claim } = form;
    check_name(&name)?;
    gates.first().ok_or_else(|| FormField::Gate.error("name at least one gate"))?;
    let gates = gates.iter().map(|gate| gate.parse().map_err(|error| FormField::Gate.error(error)));
    let gates = gates.collect::<CommandResult<_>>()?;
    let definition =
        IssuerDefinition { public_key_pem, jwks_url, gates, issuer, audience, subjects, edit_claim };
    brokers.admin().await?.save_issuer(&name, &definition).await?;
    Ok(())
}
