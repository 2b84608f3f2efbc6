//! The filter flags that `lanyard audit` and `lanyard calls` share: who, and when.

use clap::Args;
use lanyard_api::Time;
use lanyard_client::Admin;

use crate::error::CliError;
use crate::time::parse_time;
use crate::{app, ids, people};

#[derive(Args)]
pub(crate) struct SharedFilters {
    /// Those under this person, whoever caused them
    #[arg(long, value_name = "NAME")]
    pub person: Option<String>,
    /// Those under this app, by its name or id
    #[arg(long)]
    pub app: Option<String>,
    /// Those of this agent
    #[arg(long, value_name = "ID")]
    pub agent: Option<String>,
    /// Those of this task
    #[arg(long, value_name = "ID")]
    pub task: Option<String>,
    /// From this time: 15m (ago), 2026-01-31 (its start, in UTC) or 2026-01-31T09:00:00Z
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    pub since: Option<Time>,
    /// Up to this time
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    pub until: Option<Time>,
}

impl SharedFilters {
    /// The same, with the person, the app and the agent given by the ids that the broker files them under.
    pub(crate) async fn resolve(self, admin: &Admin) -> Result<Self, CliError> {
        let Self { person, app, agent, .. } = self;
        let person = people::find_id(admin, person.as_deref()).await?;
        // Events and calls outlast their apps, so an id that is no longer known is still used as given.
        let app = match app::find_id(admin, app.as_deref()).await {
            Err(CliError::Failed(_)) if app.as_ref().is_some_and(|app| app.starts_with("app-")) => app,
            found => found?,
        };
        let agent = match agent {
            Some(id) if !id.starts_with("spiffe://") => Some(ids::agent_id(admin, &id).await?),
            whole => whole,
        };
        Ok(Self { person, app, agent, ..self })
    }
}
