use lanyard_api::{Inspection, Secret};

use super::{Broker, Reply};

#[tauri::command]
pub async fn inspect(broker: Broker<'_>, token: Secret) -> Reply<Inspection> {
    Ok(broker.admin().await?.inspect(token).await?)
}
