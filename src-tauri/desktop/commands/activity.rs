//! Reading and exporting the audit trail.

use std::collections::BTreeMap;

use lanyard_api::{AuditEvent, AuditFilter, EventType, Order, Outcome, Time};
use serde::{Deserialize, Serialize};
use tauri::WebviewWindow;
use ts_rs::TS;

use super::{BrokersState, CommandResult};
use crate::export::{self, ExportFormat};

#[derive(Deserialize, TS)]
#[ts(optional_fields)]
pub struct ActivityFilter {
    event_type: Option<EventType>,
    outcome: Option<Outcome>,
    app_id: Option<String>,
    node_id: Option<String>,
    actor: Option<String>,
    person_id: Option<String>,
    agent: Option<String>,
    task_id: Option<String>,
    gate: Option<String>,
    tool: Option<String>,
    since: Option<Time>,
    until: Option<Time>,
}

#[derive(Deserialize, TS)]
pub(crate) struct ActivityQuestion {
    filter: ActivityFilter,
    /// Leave out routine renewals and sign-ins. An export never does.
    fold: bool,
    offset: u32,
    limit: u32,
}

#[derive(Serialize, TS)]
pub(crate) struct ActivityPage {
    /// Newest first.
    events: Vec<AuditEvent>,
    total: u64,
    /// How many routine events were left out. Null if the broker was not asked to, or cannot.
    folded: Option<u64>,
    /// Of the events' nodes, by id. An older broker gives none.
    names: BTreeMap<String, String>,
}

#[derive(Serialize, TS)]
pub(crate) struct Exported {
    file: String,
    events: u32,
}

#[tauri::command]
pub(crate) async fn activity(
    brokers: BrokersState<'_>,
    question: ActivityQuestion,
) -> CommandResult<ActivityPage> {
    let ActivityQuestion { filter, fold, offset, limit } = question;
    let filter = AuditFilter {
        fold: fold.then_some(true),
        names: Some(true),
        order: Some(Order::Desc),
        offset: Some(offset),
        limit: Some(limit),
        ..filter.into()
    };
    let admin = brokers.admin().await?;
    let page = admin.audit_events(admin.supported_filter(filter).await?).await?;
    Ok(ActivityPage {
        events: page.events,
        total: page.total,
        folded: page.folded,
        names: page.names.unwrap_or_default(),
    })
}

/// The file is chosen in the system's own dialog, so the page can name no path. `None` if that is cancelled.
#[tauri::command]
pub(crate) async fn export_activity(
    brokers: BrokersState<'_>,
    window: WebviewWindow,
    filter: ActivityFilter,
    format: ExportFormat,
) -> CommandResult<Option<Exported>> {
    let admin = brokers.admin().await?;
    let filter = admin.supported_filter(filter.into()).await?;
    let Some(file) = export::choose_file(&window, format).await? else { return Ok(None) };
    let events = export::write(&admin, filter, format, &file).await?;
    Ok(Some(Exported { file: file.display().to_string(), events }))
}

impl From<ActivityFilter> for AuditFilter {
    fn from(filter: ActivityFilter) -> Self {
        let ActivityFilter {
            event_type,
            outcome,
            app_id,
            node_id,
            actor,
            person_id,
            agent,
            task_id,
            gate,
            tool,
            since,
            until,
        } = filter;
        let event_type = event_type.map(|name| <&str>::from(name).into());
        let outcome = outcome.map(|name| <&str>::from(name).into());
        Self {
            event_type,
            outcome,
            app_id,
            node_id,
            actor,
            person_id,
            agent,
            task_id,
            gate,
            tool,
            since,
            until,
            ..Self::default()
        }
    }
}
