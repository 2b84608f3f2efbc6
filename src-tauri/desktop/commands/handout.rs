use tauri::State;

use super::{Broker, Reply};
use crate::secret_holder::{CopiedSnippet, SecretHolder};
use crate::snippet::SnippetFormat;

#[tauri::command]
pub async fn copy_handout(
    broker: Broker<'_>,
    secret_holder: State<'_, SecretHolder>,
    format: SnippetFormat,
) -> Reply<CopiedSnippet> {
    secret_holder.copy(format, &broker.url().await?).await
}

#[tauri::command]
pub async fn forget_handout(secret_holder: State<'_, SecretHolder>) -> Reply<()> {
    secret_holder.forget().await;
    Ok(())
}
