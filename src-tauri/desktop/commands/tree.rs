//! The parts of the tree that the feed does not push, and the sample.

use std::collections::HashSet;

use lanyard_api::{Credential, CredentialFilter, CredentialKind, Order, SearchQuestion};
use lanyard_client::sample;
use serde::Serialize;
use ts_rs::TS;

use super::{BrokersState, CommandResult, if_supported};
use crate::command_error::CommandError;

const ENDED_A_PAGE: u32 = 200;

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
        let lineage = match admin.show_credential(&id).await {
            // To a member, an admin's grant is not there.
            Err(error) if error.status() == Some(404) => continue,
            outcome => outcome?,
        };
        credentials.extend(lineage.ancestry.into_iter().chain([lineage.credential]));
    }
    Ok(EndedPage { credentials, next: page.next })
}

/// The ended credentials that have these words. A broker that cannot search gives them all, for the page to search.
#[tauri::command]
pub(crate) async fn search_ended(
    brokers: BrokersState<'_>,
    text: String,
    after: Option<i64>,
) -> CommandResult<EndedPage> {
    let question = SearchQuestion { text, current: Some(false), after };
    let Some(page) = if_supported(brokers.admin().await?.search(question).await)? else {
        return ended_credentials(brokers, after).await;
    };
    let found = page.found.into_iter().flat_map(|found| found.ancestry.into_iter().chain([found.credential]));
    Ok(EndedPage { credentials: found.collect(), next: page.next })
}

/// A credential, after all that it came from.
#[tauri::command]
pub(crate) async fn lineage(brokers: BrokersState<'_>, id: String) -> CommandResult<Vec<Credential>> {
    let lineage = brokers.admin().await?.show_credential(&id).await?;
    if lineage.credential.kind == CredentialKind::AdminToken {
        return Err(CommandError::new("this is a sign-in, which is in no chain"));
    }
    Ok(lineage.ancestry.into_iter().chain([lineage.credential]).collect())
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
