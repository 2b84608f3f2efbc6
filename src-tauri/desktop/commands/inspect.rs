use lanyard_api::{Explanation, ExplanationQuestion, Inspection, Secret, TokenQuestion};

use super::{Broker, Reply, if_supported};
use crate::command_error::FormField;

#[tauri::command]
pub async fn inspect(broker: Broker<'_>, token: Secret) -> Reply<Inspection> {
    Ok(broker.admin().await?.inspect(TokenQuestion { token }).await?)
}

#[tauri::command]
pub async fn explain(broker: Broker<'_>, id: String, scope: String) -> Reply<Option<Explanation>> {
    let scope = scope.parse().map_err(|error| FormField::Scopes.error(error))?;
    if_supported(broker.admin().await?.explain(&id, &ExplanationQuestion { scope }).await)
}
