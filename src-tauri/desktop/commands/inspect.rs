//! Asking what a token is, and what a credential could do.

use lanyard_api::{Explanation, ExplanationQuestion, Inspection, Secret, TokenQuestion};

use super::{BrokersState, CommandResult, if_supported};
use crate::command_error::FormField;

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
