use tauri::State;

use super::{Broker, Reply};
use crate::handout::{Copied, Handouts};
use crate::snippet::Format;

#[tauri::command]
pub async fn copy_handout(
    broker: Broker<'_>,
    handouts: State<'_, Handouts>,
    format: Format,
) -> Reply<Copied> {
    handouts.copy(format, &broker.url().await?).await
}

#[tauri::command]
pub async fn forget_handout(handouts: State<'_, Handouts>) -> Reply<()> {
    handouts.forget().await;
    Ok(())
}
