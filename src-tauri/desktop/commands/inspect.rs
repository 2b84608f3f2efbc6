//! Asking what a token is, and what a credential could do.

use lanyard_api::{Explanation, ExplanationQuestion, Inspection, Secret, TokenQuestion};
use lanyard_policy::{Gate, tool_name};
use serde::Deserialize;
use serde_json::value::RawValue;
use ts_rs::TS;

use super::{BrokersState, CommandResult, if_supported};
use crate::command_error::{CommandError, FormField};

#[derive(Deserialize, TS)]
pub(crate) struct CallForm {
    gate: Gate,
    /// Or a route.
    tool: String,
    /// JSON as it was typed, since JavaScript would round a large number. Blank to leave them out.
    arguments: String,
}

#[tauri::command]
pub(crate) async fn inspect(brokers: BrokersState<'_>, token: Secret) -> CommandResult<Inspection> {
    Ok(brokers.admin().await?.inspect(TokenQuestion { token }).await?)
}

#[tauri::command]
pub(crate) async fn explain(
    brokers: BrokersState<'_>,
    id: String,
    scope: String,
) -> CommandResult<Option<Explanation>> {
    let scope = scope.parse().map_err(|error| FormField::Scopes.error(error))?;
    if_supported(brokers.admin().await?.explain(&id, &ExplanationQuestion { scope, arguments: None }).await)
}

/// It is asked as an edit. The gate's own list then says whether the tool only reads.
#[tauri::command]
pub(crate) async fn explain_call(
    brokers: BrokersState<'_>,
    id: String,
    call: CallForm,
) -> CommandResult<Explanation> {
    let scope = call.gate.edit_scope(&tool_name(call.tool.trim().into())).map_err(CommandError::new)?;
    let arguments =
        Some(call.arguments.trim()).filter(|json| !json.is_empty()).map(parse_arguments).transpose()?;
    Ok(brokers.admin().await?.explain(&id, &ExplanationQuestion { scope, arguments }).await?)
}

fn parse_arguments(json: &str) -> CommandResult<Box<RawValue>> {
    if !json.starts_with('{') {
        return Err(CommandError::new(r#"Write the arguments as a JSON object, such as {"path": "/a"}."#));
    }
    RawValue::from_string(json.into())
        .map_err(|error| CommandError::new(format!("The arguments are not JSON: {error}.")))
}
