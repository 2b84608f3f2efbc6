use lanyard_api::{AuditEvent, AuditFilter, AuditVerdict, EventType, Order, Outcome, Time};
use serde::{Deserialize, Serialize};
use tauri::WebviewWindow;
use ts_rs::TS;

use super::{Broker, Reply};
use crate::export::{self, ExportFormat};

#[derive(Deserialize, TS)]
#[ts(optional_fields)]
pub struct ActivityFilter {
    event_type: Option<EventType>,
    outcome: Option<Outcome>,
    app_id: Option<String>,
    node_id: Option<String>,
    agent_id: Option<String>,
    task_id: Option<String>,
    since: Option<Time>,
    until: Option<Time>,
}

#[derive(Serialize, TS)]
pub struct ActivityPage {
    /// Newest first.
    events: Vec<AuditEvent>,
    total: u64,
}

#[derive(Serialize, TS)]
pub struct Exported {
    file: String,
    events: u32,
}

#[tauri::command]
pub async fn activity(
    broker: Broker<'_>,
    filter: ActivityFilter,
    offset: u32,
    limit: u32,
) -> Reply<ActivityPage> {
    let filter =
        AuditFilter { order: Some(Order::Desc), offset: Some(offset), limit: Some(limit), ..filter.into() };
    let page = broker.admin().await?.audit_events(&filter).await?;
    Ok(ActivityPage { events: page.events, total: page.total })
}

#[tauri::command]
pub async fn verify_audit(broker: Broker<'_>) -> Reply<AuditVerdict> {
    Ok(broker.admin().await?.verify_audit().await?)
}

/// The file is chosen in the system's own dialog, so the page can name no path. `None` if that is cancelled.
#[tauri::command]
pub async fn export_activity(
    broker: Broker<'_>,
    window: WebviewWindow,
    filter: ActivityFilter,
    format: ExportFormat,
) -> Reply<Option<Exported>> {
    let admin = broker.admin().await?;
    let Some(file) = export::choose_file(&window, format).await? else { return Ok(None) };
    let events = export::write(&admin, filter.into(), format, &file).await?;
    Ok(Some(Exported { file: file.display().to_string(), events }))
}

impl From<ActivityFilter> for AuditFilter {
    fn from(filter: ActivityFilter) -> Self {
        let ActivityFilter { event_type, outcome, app_id, node_id, agent_id, task_id, since, until } = filter;
        let event_type = event_type.map(|name| <&str>::from(name).into());
        let outcome = outcome.map(|name| <&str>::from(name).into());
        Self { event_type, outcome, app_id, node_id, agent_id, task_id, since, until, ..Self::default() }
    }
}
