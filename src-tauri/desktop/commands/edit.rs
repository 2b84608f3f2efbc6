use lanyard_client::api::{Flip, NewEditToken, Remediation};
use lanyard_policy::Gate;
use serde::Deserialize;
use tauri::State;
use ts_rs::TS;

use super::{Broker, Reply};
use crate::failure::Field;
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
    Ok(broker.admin().await?.flip(Flip { enabled, for_seconds }).await?)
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
    let purpose = Purpose::EditToken { gate: gate.clone(), tool: tools.iter().flatten().next().cloned() };
    let new = NewEditToken { gate, tools, ttl: Some(ttl), max_uses, label: None, format: None };
    let made = broker.admin().await?.create_edit_token(&new).await?;
    Ok(handouts.hold(Some(made.id), purpose, made.token).await)
}
