//! The parts of the tree that the feed does not push, and the sample.

use std::collections::HashSet;

use lanyard_api::{AuditEvent, AuditFilter, Credential, CredentialFilter, CredentialKind, Order};
use lanyard_client::sample;
use serde::Serialize;
use ts_rs::TS;

use super::{BrokersState, CommandResult};
use crate::command_error::CommandError;

const ENDED_A_PAGE: u32 = 200;
const RECENT_EVENTS: u32 = 8;

#[derive(Serialize, TS)]
pub(crate) struct EndedPage {
    /// With their ancestors, without which they could not be drawn.
    credentials: Vec<Credential>,
    next: Option<i64>,
}

#[tauri::command]
pub(crate) async fn ended_credentials(
    brokers: BrokersState<'_>,
    after: Option<i64>,
) -> CommandResult<EndedPage> {
    let admin = brokers.admin().await?;
    let (order, limit) = (Some(Order::Desc), Some(ENDED_A_PAGE));
    let filter = CredentialFilter { current: Some(false), order, limit, after, ..Default::default() };
    let page = admin.list_credentials(&filter).await?;

    let mut credentials = page.credentials;
    credentials.retain(|node| !node.kind.is_any_of(&[CredentialKind::AdminToken, CredentialKind::AppToken]));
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
pub(crate) async fn lineage(brokers: BrokersState<'_>, id: String) -> CommandResult<Vec<Credential>> {
    let lineage = brokers.admin().await?.show_credential(&id).await?;
    if lineage.credential.kind == CredentialKind::AdminToken {
        return Err(CommandError::new("this is an admin's sign-in, which is in no chain"));
    }
    Ok(lineage.ancestry.into_iter().chain([lineage.credential]).collect())
}

#[tauri::command]
pub(crate) async fn recent_events(
    brokers: BrokersState<'_>,
    node_id: String,
) -> CommandResult<Vec<AuditEvent>> {
    let (order, limit) = (Some(Order::Desc), Some(RECENT_EVENTS));
    let filter = AuditFilter { node_id: Some(node_id), order, limit, ..Default::default() };
    Ok(brokers.admin().await?.audit_events(&filter).await?.events)
}

#[tauri::command]
pub(crate) async fn load_sample(brokers: BrokersState<'_>) -> CommandResult<()> {
    sample::load(&brokers.admin().await?).await?;
    Ok(())
}

#[tauri::command]
pub(crate) async fn remove_sample(brokers: BrokersState<'_>) -> CommandResult<()> {
    Ok(sample::remove(&brokers.admin().await?).await?)
}
