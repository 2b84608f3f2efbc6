use lanyard_client::api::Secret;
use tauri::State;
use tauri::ipc::Channel;

use super::{Broker, Reply};
use crate::embedded::Startup;
use crate::feed::{Feed, Update};
use crate::handout::{Handed, Handouts};
use crate::snippet::Purpose;

#[tauri::command]
pub async fn startup(broker: Broker<'_>) -> Reply<Startup> {
    Ok(broker.startup().await)
}

#[tauri::command]
pub async fn start_again(broker: Broker<'_>, passphrase: Option<Secret>) -> Reply<Startup> {
    Ok(broker.start_again(passphrase).await)
}

#[tauri::command]
pub async fn follow(broker: Broker<'_>, feed: State<'_, Feed>, updates: Channel<Update>) -> Reply<()> {
    feed.start(broker.admin().await?, updates).await;
    Ok(())
}

#[tauri::command]
pub async fn make_admin_secret(broker: Broker<'_>, handouts: State<'_, Handouts>) -> Reply<Handed> {
    let made = broker.admin().await?.make_admin_secret().await?;
    Ok(handouts.hold(None, Purpose::AdminSecret, made.secret).await)
}
