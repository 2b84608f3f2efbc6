//! Turns what a person typed for an agent or a credential into the id that the broker takes.

use lanyard_api::{CredentialFilter, TokenKind, TokenQuestion};
use lanyard_broker::node_of_jti;
use lanyard_client::Admin;

use crate::error::CliError;

/// An agent's SPIFFE id, from that or from the id of a credential that it holds.
pub(crate) async fn agent_id(admin: &Admin, given: &str) -> Result<String, CliError> {
    refuse_a_token(admin, given, "lanyard revoke token -").await?;
    let found = if given.starts_with("spiffe://") {
        let filter = CredentialFilter { agent_id: Some(given.into()), limit: Some(1), ..Default::default() };
        admin.list_credentials(&filter).await?.credentials.pop()
    } else {
        match admin.show_credential(given).await {
            Err(error) if error.status() == Some(404) => None,
            outcome => Some(outcome?.credential),
        }
    };
    let unknown = || CliError::Failed("no agent has that id. `lanyard chain` shows them".into());
    found.and_then(|node| node.agent_id).ok_or_else(unknown)
}

/// The id of an agent's own credential, which is the last segment of its SPIFFE id.
pub(crate) fn credential_of_agent(agent_id: &str) -> &str {
    agent_id.rsplit('/').next().unwrap_or_default()
}

/// The id for an optional `--credential`, which takes a jti too.
pub(crate) async fn credential_id(admin: &Admin, given: Option<String>) -> Result<Option<String>, CliError> {
    let Some(given) = given else { return Ok(None) };
    refuse_a_token(admin, &given, "lanyard inspect").await?;
    Ok(Some(node_of_jti(&given).unwrap_or(&given).into()))
}

/// Fails if `given` is a token where an id was wanted. It would go into a URL, and could reach a proxy's log.
pub(crate) async fn refuse_a_token(admin: &Admin, given: &str, command: &str) -> Result<(), CliError> {
    if admin.inspect(TokenQuestion { token: given.into() }).await?.kind == TokenKind::Unknown {
        return Ok(());
    }
    Err(CliError::Usage(format!(
        "that is a token or a secret, which is never an argument, and nothing was done. \
         Give an id, or pipe the token into `{command}`"
    )))
}
