//! The grants to an agent's app, which outlast that agent. `lanyard revoke agent` offers to end them too.

use std::collections::HashSet;

use lanyard_api::{CredentialFilter, CredentialKind, CredentialState, Level, Preview, Revocation};
use lanyard_client::Admin;

use crate::error::CliError;
use crate::ids::credential_of_agent;
use crate::output::pluralize;

/// One for each live grant to the app of the agent with this SPIFFE id.
pub(crate) async fn revocations(admin: &Admin, agent_id: &str) -> Result<Vec<Revocation>, CliError> {
    let agent = admin.show_credential(credential_of_agent(agent_id)).await?.credential;
    // Every release knows the kind `approval`, and lists any grants under it.
    let (kind, state) = (Some(CredentialKind::Approval), Some(CredentialState::Live));
    let granted = admin.all_credentials(CredentialFilter { kind, state, ..Default::default() }).await?;
    let grants = granted
        .into_iter()
        .filter(|node| node.exact_kind() == CredentialKind::Grant && node.granted_to == agent.app_id);
    Ok(grants.map(|grant| Revocation { level: Level::Token, target: grant.id }).collect())
}

/// A note for the preview. A failure gives none, since nothing may stand in the way of a revocation.
pub(crate) async fn offer(admin: &Admin, agent_id: &str) -> Option<String> {
    let grants = revocations(admin, agent_id).await.ok().filter(|grants| !grants.is_empty())?;
    Some(format!(
        "Its app keeps {}, so its other agents and its next one can still edit. Add --end-grants to stop that.",
        pluralize(grants.len(), "grant")
    ))
}

pub(crate) async fn add_to_preview(
    admin: &Admin,
    grants: &[Revocation],
    preview: &mut Preview,
) -> Result<(), CliError> {
    let mut listed: HashSet<_> = preview.ids.iter().cloned().collect();
    for grant in grants {
        let ids = admin.preview_revocation(grant).await?.ids;
        preview.ids.extend(ids.into_iter().filter(|id| listed.insert(id.clone())));
        // They count only what ends with the agent.
        preview.groups.clear();
    }
    preview.count = preview.ids.len();
    Ok(())
}
