//! The filter flags of `lanyard audit` and `lanyard audit export`.

use clap::Args;
use clap::builder::PossibleValuesParser;
use lanyard_api::{AuditFilter, EventType};
use lanyard_client::Admin;

use crate::error::CliError;
use crate::filter::{SharedFilters, node_id};

#[derive(Args)]
#[command(next_help_heading = "Filters")]
pub(crate) struct Filters {
    #[command(flatten)]
    shared: SharedFilters,
    /// Those about this credential, and the making of its children
    #[arg(long, value_name = "ID")]
    credential: Option<String>,
    /// Those of this type, such as token_revoked
    // A misspelt type would match nothing, and read as good news.
    #[arg(long = "type", value_name = "TYPE", hide_possible_values = true)]
    #[arg(value_parser = PossibleValuesParser::new(EventType::names()))]
    event_type: Option<String>,
    /// Only what was done, or only what was refused
    #[arg(long, value_parser = ["success", "denied"])]
    outcome: Option<String>,
}

impl Filters {
    pub(crate) async fn resolve(self, admin: &Admin) -> Result<AuditFilter, CliError> {
        let SharedFilters { app, agent, task, since, until } = self.shared.resolve(admin).await?;
        Ok(AuditFilter {
            agent_id: agent,
            task_id: task,
            app_id: app,
            node_id: self.credential.map(node_id),
            event_type: self.event_type,
            outcome: self.outcome,
            since,
            until,
            ..Default::default()
        })
    }
}
