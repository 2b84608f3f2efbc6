//! The filter flags of `lanyard audit` and `lanyard audit export`.

use clap::Args;
use clap::builder::PossibleValuesParser;
use lanyard_api::{AuditFilter, EventType, Time};
use lanyard_broker::node_of_jti;
use lanyard_client::Admin;

use crate::error::CliError;
use crate::time::parse_time;
use crate::{app, revoke};

#[derive(Args)]
#[command(next_help_heading = "Filters")]
pub(crate) struct Filters {
    /// Events under this app, by its name or id
    #[arg(long)]
    app: Option<String>,
    /// Events of this agent
    #[arg(long, value_name = "ID")]
    agent: Option<String>,
    /// Events of this task
    #[arg(long, value_name = "ID")]
    task: Option<String>,
    /// Events about this credential, and the making of its children
    #[arg(long, value_name = "ID")]
    credential: Option<String>,
    /// Events of this type, such as token_revoked
    // A misspelt type would match nothing, and read as good news.
    #[arg(long = "type", value_name = "TYPE", hide_possible_values = true)]
    #[arg(value_parser = PossibleValuesParser::new(EventType::names()))]
    event_type: Option<String>,
    /// Only what was done, or only what was refused
    #[arg(long, value_parser = ["success", "denied"])]
    outcome: Option<String>,
    /// From this time: 15m (ago), 2026-01-31 (its start, in UTC) or 2026-01-31T09:00:00Z
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    since: Option<Time>,
    /// Up to this time
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    until: Option<Time>,
}

impl Filters {
    pub(crate) async fn resolve(self, admin: &Admin) -> Result<AuditFilter, CliError> {
        let Self { app, agent, task, credential, event_type, outcome, since, until } = self;
        // Events outlast their apps, so an id that is no longer known is still used as given.
        let app_id = match app::find_id(admin, app.as_deref()).await {
            Err(CliError::Failed(_)) if app.as_ref().is_some_and(|app| app.starts_with("app-")) => app,
            found => found?,
        };
        let agent_id = match agent {
            Some(id) if !id.starts_with("spiffe://") => Some(revoke::agent_id(admin, &id).await?),
            whole => whole,
        };
        let node_id = credential.map(|id| node_of_jti(&id).unwrap_or(&id).into());
        Ok(AuditFilter {
            agent_id,
            task_id: task,
            app_id,
            node_id,
            event_type,
            outcome,
            since,
            until,
            ..Default::default()
        })
    }
}
