use lanyard_api::Answer;

use super::{Broker, Reply};

#[tauri::command]
pub async fn answer_request(broker: Broker<'_>, id: String, answer: Answer) -> Reply<()> {
    broker.admin().await?.answer(&id, answer).await?;
    Ok(())
}
