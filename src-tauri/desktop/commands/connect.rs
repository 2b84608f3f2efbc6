//! Changes to agents' config files. Each is planned and shown first, and only that plan can be applied.

use std::path::PathBuf;

use lanyard_api::Secret;
use lanyard_connect::{
    AppliedChange, ClientStatus, ConnectPlan, FoundServer, ImportChoice, ImportOptions, McpClient,
    PlannedChange, ServerSource,
};
use lanyard_policy::Gate;
use serde::{Deserialize, Serialize};
use tauri::State;
use ts_rs::TS;

use super::{BrokersState, CommandResult, LastProposal};
use crate::restrictions::default_keep_requests;

#[derive(Deserialize, TS)]
#[serde(tag = "type", rename_all = "snake_case")]
pub(crate) enum Intent {
    Connect { client: McpClient, gate: Gate },
    Disconnect { client: McpClient, gate: Gate, restore: bool },
    Import { source: ImportSource, servers: Vec<ImportChoice> },
}

#[derive(Deserialize, TS)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum ImportSource {
    Client {
        client: McpClient,
        project: Option<PathBuf>,
    },
    Snippet {
        #[ts(type = "string")]
        text: Secret,
    },
}

#[derive(Serialize, TS)]
pub(crate) struct Proposal {
    /// Names the plan, to apply it.
    id: u64,
    change: PlannedChange,
}

#[tauri::command]
pub(crate) async fn mcp_clients(brokers: BrokersState<'_>) -> CommandResult<Vec<ClientStatus>> {
    Ok(brokers.connector().await?.checked_clients(&brokers.admin().await?).await?)
}

#[tauri::command]
pub(crate) async fn importable_servers(
    brokers: BrokersState<'_>,
    source: ImportSource,
) -> CommandResult<Vec<FoundServer>> {
    Ok(brokers.connector().await?.servers(&source.into()).await?)
}

#[tauri::command]
pub(crate) async fn propose(
    brokers: BrokersState<'_>,
    last: State<'_, LastProposal<ConnectPlan>>,
    intent: Intent,
) -> CommandResult<Proposal> {
    let (admin, connector) = (brokers.admin().await?, brokers.connector().await?);
    let planning = async {
        Ok(match intent {
            Intent::Connect { client, gate } => connector.plan_connect(&admin, client, &[gate]).await?,
            Intent::Disconnect { client, gate, restore } => {
                connector.plan_disconnect(&admin, client, &[gate], restore).await?
            }
            Intent::Import { source, servers } => {
                let keep_requests = default_keep_requests(&admin).await?;
                let options = ImportOptions { ask: true, keep_requests, skip_trial: false };
                connector.plan_import(&admin, &source.into(), &servers, options).await?
            }
        })
    };
    let (id, change) = last.replace(planning, |plan| plan.change().clone()).await?;
    Ok(Proposal { id, change })
}

#[tauri::command]
pub(crate) async fn apply_proposal(
    brokers: BrokersState<'_>,
    last: State<'_, LastProposal<ConnectPlan>>,
    id: u64,
) -> CommandResult<AppliedChange> {
    let admin = brokers.admin().await?;
    Ok(last.take(id).await?.apply(&admin).await?)
}

#[tauri::command]
pub(crate) async fn forget_proposal(last: State<'_, LastProposal<ConnectPlan>>) -> CommandResult<()> {
    last.forget().await;
    Ok(())
}

impl From<ImportSource> for ServerSource {
    fn from(source: ImportSource) -> Self {
        match source {
            ImportSource::Client { client, project } => Self::Client { client, project },
            ImportSource::Snippet { text } => Self::Snippet { text, file: None, working_folder: None },
        }
    }
}
