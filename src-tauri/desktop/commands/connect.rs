//! Changes to agents' config files. Each is planned and shown first, and only that plan can be applied.

use lanyard_api::Secret;
use lanyard_connect::{
    AppliedChange, ClientStatus, ConnectPlan, FoundServer, ImportChoice, McpClient, PlannedChange,
    ServerSource,
};
use lanyard_policy::Gate;
use serde::{Deserialize, Serialize};
use tauri::State;
use tokio::sync::Mutex;
use ts_rs::TS;

use super::{Broker, Reply};
use crate::command_error::CommandError;

/// A plan can hold the keys that it would import, so it stays here.
#[derive(Default)]
pub struct LastPlan(Mutex<(u64, Option<ConnectPlan>)>);

#[derive(Deserialize, TS)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Intent {
    Connect { client: McpClient, gate: Gate },
    Disconnect { client: McpClient, gate: Gate },
    Import { source: ImportSource, servers: Vec<String> },
}

#[derive(Deserialize, TS)]
#[serde(rename_all = "snake_case")]
pub enum ImportSource {
    Client(McpClient),
    Snippet(#[ts(type = "string")] Secret),
}

#[derive(Serialize, TS)]
pub struct Proposal {
    /// Names the plan, to apply it.
    ticket: u64,
    change: PlannedChange,
}

#[tauri::command]
pub async fn mcp_clients(broker: Broker<'_>) -> Reply<Vec<ClientStatus>> {
    Ok(broker.connector().await?.clients().await?)
}

#[tauri::command]
pub async fn importable_servers(broker: Broker<'_>, source: ImportSource) -> Reply<Vec<FoundServer>> {
    Ok(broker.connector().await?.servers(&source.into()).await?)
}

#[tauri::command]
pub async fn propose(broker: Broker<'_>, last: State<'_, LastPlan>, intent: Intent) -> Reply<Proposal> {
    let (admin, connector) = (broker.admin().await?, broker.connector().await?);
    let (ticket, held) = &mut *last.0.lock().await;
    *held = None;
    let plan = match intent {
        Intent::Connect { client, gate } => connector.plan_connect(&admin, client, &[gate]).await?,
        Intent::Disconnect { client, gate } => connector.plan_disconnect(&admin, client, &[gate]).await?,
        Intent::Import { source, servers } => {
            let choices: Vec<_> =
                servers.into_iter().map(|server| ImportChoice { server, gate: None }).collect();
            connector.plan_import(&admin, &source.into(), &choices, true).await?
        }
    };
    *ticket += 1;
    Ok(Proposal { ticket: *ticket, change: held.insert(plan).change().clone() })
}

#[tauri::command]
pub async fn apply_proposal(
    broker: Broker<'_>,
    last: State<'_, LastPlan>,
    ticket: u64,
) -> Reply<AppliedChange> {
    let admin = broker.admin().await?;
    let (newest, held) = &mut *last.0.lock().await;
    let plan = held.take_if(|_| *newest == ticket);
    let plan = plan.ok_or_else(|| CommandError::new("that change is out of date; look at it again"))?;
    Ok(plan.apply(&admin).await?)
}

#[tauri::command]
pub async fn forget_proposal(last: State<'_, LastPlan>) -> Reply<()> {
    last.0.lock().await.1 = None;
    Ok(())
}

impl From<ImportSource> for ServerSource {
    fn from(source: ImportSource) -> Self {
        match source {
            ImportSource::Client(client) => Self::Client(client),
            ImportSource::Snippet(text) => Self::Snippet(text),
        }
    }
}
