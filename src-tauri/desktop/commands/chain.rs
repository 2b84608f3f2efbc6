use std::collections::HashSet;

use lanyard_api::{
    AuditEvent, AuditFilter, Credential, CredentialFilter, CredentialKind, Order, Preview, Revocation,
    Revoked,
};
use lanyard_client::sample;
use serde::Serialize;
use ts_rs::TS;

use super::{Broker, Reply};
use crate::command_error::CommandError;

const ENDED_A_PAGE: u32 = 200;
const RECENT_EVENTS: u32 = 8;

#[derive(Serialize, TS)]
pub struct EndedPage {
    /// With their ancestors, without which they could not be drawn.
    credentials: Vec<Credential>,
    next: Option<i64>,
}

#[tauri::command]
pub async fn ended_credentials(broker: Broker<'_>, after: Option<i64>) -> Reply<EndedPage> {
    let admin = broker.admin().await?;
    let (order, limit) = (Some(Order::Desc), Some(ENDED_A_PAGE));
    let filter = CredentialFilter { current: Some(false), order, limit, after, ..Default::default() };
    let page = admin.list_credentials(&filter).await?;

    let mut credentials = page.credentials;
    credentials.retain(|node| !matches!(node.kind, CredentialKind::AdminToken | CredentialKind::AppToken));
    let ids: HashSet<&String> = credentials.iter().map(|node| &node.id).collect();
    let parents = credentials.iter().filter_map(|node| node.parent_id.as_ref());
    let missing: HashSet<String> = parents.filter(|id| !ids.contains(id)).cloned().collect();
    for id in missing {
        let lineage = admin.show_credential(&id).await?;
        credentials.extend(lineage.ancestry.into_iter().chain([lineage.credential]));
    }
    Ok(EndedPage { credentials, next: page.next })
}

/// A credential, after all that it came from.
#[tauri::command]
pub async fn lineage(broker: Broker<'_>, id: String) -> Reply<Vec<Credential>> {
    let lineage = broker.admin().await?.show_credential(&id).await?;
    if lineage.credential.kind == CredentialKind::AdminToken {
        return Err(CommandError::new("this is an admin's sign-in, which is in no chain"));
    }
    Ok(lineage.ancestry.into_iter().chain([lineage.credential]).collect())
}

#[tauri::command]
pub async fn recent_events(broker: Broker<'_>, node_id: String) -> Reply<Vec<AuditEvent>> {
    let (order, limit) = (Some(Order::Desc), Some(RECENT_EVENTS));
    let filter = AuditFilter { node_id: Some(node_id), order, limit, ..Default::default() };
    Ok(broker.admin().await?.audit_events(&filter).await?.events)
}

#[tauri::command]
pub async fn preview_revocation(broker: Broker<'_>, revocation: Revocation) -> Reply<Preview> {
    Ok(broker.admin().await?.preview_revocation(&revocation).await?)
}

#[tauri::command]
pub async fn revoke(broker: Broker<'_>, revocation: Revocation) -> Reply<Revoked> {
    Ok(broker.admin().await?.revoke(&revocation).await?)
}

#[tauri::command]
pub async fn load_sample(broker: Broker<'_>) -> Reply<()> {
    sample::load(&broker.admin().await?).await?;
    Ok(())
}

#[tauri::command]
pub async fn remove_sample(broker: Broker<'_>) -> Reply<()> {
    Ok(sample::remove(&broker.admin().await?).await?)
}
