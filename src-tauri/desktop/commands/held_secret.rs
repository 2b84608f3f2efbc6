//! Copying or dropping the secret that was made last.

use tauri::State;

use super::{BrokersState, CommandResult};
use crate::secret_holder::{CopiedSnippet, SecretHolder};
use crate::snippet::SnippetFormat;

#[tauri::command]
pub(crate) async fn copy_held_secret(
    brokers: BrokersState<'_>,
    secret_holder: State<'_, SecretHolder>,
    format: SnippetFormat,
) -> CommandResult<CopiedSnippet> {
    secret_holder.copy(format, &brokers.url().await?).await
}

#[tauri::command]
pub(crate) async fn forget_held_secret(secret_holder: State<'_, SecretHolder>) -> CommandResult<()> {
    secret_holder.forget().await;
    Ok(())
}
