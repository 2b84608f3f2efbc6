use lanyard_api::{GateKind, NewEditToken, Remediation, RemediationUpdate};
use lanyard_policy::Gate;
use serde::Deserialize;
use tauri::State;
use ts_rs::TS;

use super::{Broker, Reply};
use crate::failure::{Failure, Field};
use crate::handout::{Handed, Handouts};
use crate::snippet::Purpose;

#[derive(Deserialize, TS)]
pub struct EditTokenForm {
    gate: String,
    /// Null for every tool.
    tools: Option<Vec<String>>,
    ttl: i64,
    max_uses: Option<u64>,
}

#[tauri::command]
pub async fn flip(broker: Broker<'_>, enabled: bool, for_seconds: Option<i64>) -> Reply<Remediation> {
    Ok(broker.admin().await?.set_remediation(RemediationUpdate { enabled, for_seconds }).await?)
}

#[tauri::command]
pub async fn create_edit_token(
    broker: Broker<'_>,
    handouts: State<'_, Handouts>,
    form: EditTokenForm,
) -> Reply<Handed> {
    let EditTokenForm { gate, tools, ttl, max_uses } = form;
    let gate: Gate = gate.trim().parse().map_err(|error| Field::Gate.fault(error))?;
    if let Some(tools) = &tools {
        tools.first().ok_or_else(|| Field::Tools.fault("name at least one tool, or choose all tools"))?;
        gate.edit_token_scopes(tools).map_err(|error| Field::Tools.fault(error))?;
    }
    let admin = broker.admin().await?;
    let defined = admin.gates().await?.gates.into_iter().find(|defined| defined.name == gate);
    let purpose = match defined.map(|defined| defined.definition.kind) {
        Some(GateKind::Mcp) => Purpose::McpGate { gate: gate.clone(), program: bridge_program()? },
        Some(GateKind::Http) => Purpose::HttpGate { gate: gate.clone() },
        None => Purpose::EditCheck { gate: gate.clone(), tool: tools.iter().flatten().next().cloned() },
    };
    let new = NewEditToken { gate, tools, ttl: Some(ttl), max_uses, label: None, format: None };
    let made = admin.create_edit_token(&new).await?;
    Ok(handouts.hold(Some(made.id), purpose, made.token).await)
}

/// `lanyard` is installed beside this program, and a client's PATH may not lead there.
fn bridge_program() -> Reply<String> {
    let own = std::env::current_exe().map_err(Failure::new)?;
    Ok(own.with_file_name(format!("lanyard{}", std::env::consts::EXE_SUFFIX)).display().to_string())
}
