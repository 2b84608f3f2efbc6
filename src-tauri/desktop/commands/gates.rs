//! Gates, and the secrets and identity providers that they use.

use lanyard_api::{
    GateDefinition, GateHealth, GateRemoval, GateTool, IssuerDefinition, Secret, SecretValue, Segment,
};
use lanyard_client::{Error, presets};
use lanyard_policy::Gate;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

use super::{Broker, Reply, if_supported};
use crate::command_error::{CommandError, FormField};

#[derive(Serialize, TS)]
pub struct Presets {
    flareinspect_mcp: GateDefinition,
    flareinspect_http: GateDefinition,
}

#[derive(Deserialize, TS)]
pub struct IssuerForm {
    name: String,
    gates: Vec<String>,
    jwks_url: Option<String>,
    public_key_pem: Option<String>,
    issuer: Option<String>,
    audience: Option<String>,
}

#[tauri::command]
pub async fn gate_presets() -> Presets {
    Presets {
        flareinspect_mcp: presets::flareinspect_mcp(String::new()),
        flareinspect_http: presets::flareinspect_http(presets::DASHBOARD_URL.into()),
    }
}

#[tauri::command]
pub async fn save_gate(broker: Broker<'_>, name: String, definition: GateDefinition) -> Reply<()> {
    let name = name.parse().map_err(|error| FormField::Name.error(error))?;
    broker.admin().await?.save_gate(&name, &definition).await?;
    Ok(())
}

#[tauri::command]
pub async fn preview_gate_removal(broker: Broker<'_>, name: Gate) -> Reply<Option<GateRemoval>> {
    if_supported(broker.admin().await?.preview_gate_removal(&name).await)
}

#[tauri::command]
pub async fn remove_gate(broker: Broker<'_>, name: Gate) -> Reply<()> {
    Ok(broker.admin().await?.remove_gate(&name).await?)
}

/// Only a change of state is pushed. A newer error in the same state has to be asked for.
#[tauri::command]
pub async fn gate_healths(broker: Broker<'_>) -> Reply<Vec<(Gate, GateHealth)>> {
    let gates = broker.admin().await?.gates().await?.gates;
    Ok(gates.into_iter().map(|gate| (gate.name, gate.health)).collect())
}

#[tauri::command]
pub async fn gate_tools(broker: Broker<'_>, name: Gate) -> Reply<Vec<GateTool>> {
    match broker.admin().await?.gate_tools(&name).await {
        Ok(listed) => Ok(listed.tools),
        // Its hint is written for an agent.
        Err(Error::Refused(problem)) => Err(CommandError::new(problem.detail)),
        Err(error) => Err(error.into()),
    }
}

#[tauri::command]
pub async fn save_secret(broker: Broker<'_>, name: String, value: Secret) -> Reply<()> {
    check_name(&name)?;
    if value.expose().is_empty() {
        return Err(FormField::Value.error("type or paste the secret"));
    }
    broker.admin().await?.save_secret(&name, SecretValue { value }).await?;
    Ok(())
}

#[tauri::command]
pub async fn remove_secret(broker: Broker<'_>, name: String) -> Reply<()> {
    Ok(broker.admin().await?.remove_secret(&name).await?)
}

#[tauri::command]
pub async fn save_issuer(broker: Broker<'_>, form: IssuerForm) -> Reply<()> {
    let IssuerForm { name, gates, jwks_url, public_key_pem, issuer, audience } = form;
    check_name(&name)?;
    gates.first().ok_or_else(|| FormField::Gate.error("name at least one gate"))?;
    let gates = gates.iter().map(|gate| gate.parse().map_err(|error| FormField::Gate.error(error)));
    let gates = gates.collect::<Reply<_>>()?;
    let definition = IssuerDefinition { public_key_pem, jwks_url, gates, issuer, audience };
    broker.admin().await?.save_issuer(&name, &definition).await?;
    Ok(())
}

#[tauri::command]
pub async fn remove_issuer(broker: Broker<'_>, name: String) -> Reply<()> {
    Ok(broker.admin().await?.remove_issuer(&name).await?)
}

/// The name becomes part of a path, so an empty one would call another route.
fn check_name(name: &str) -> Reply<()> {
    let fault = |_| FormField::Name.error("a name is 1 to 256 letters, digits, '.', '-' or '_'");
    name.parse::<Segment>().map(drop).map_err(fault)
}
