//! The filter flags of `lanyard calls` and `lanyard calls export`.

use clap::Args;
use clap::builder::{NonEmptyStringValueParser, PossibleValuesParser, TypedValueParser};
use lanyard_api::{CallFilter, CallOutcome};
use lanyard_client::Admin;
use lanyard_policy::Reason;

use crate::error::CliError;
use crate::filter::SharedFilters;
use crate::ids;

const OUTCOMES: [&str; 5] = ["ok", "refused", "failed", "cancelled", "unknown"];

#[derive(Args)]
#[command(next_help_heading = "Filters")]
pub(crate) struct Filters {
    #[command(flatten)]
    shared: SharedFilters,
    /// Those that this credential made or allowed
    #[arg(long, value_name = "ID")]
    credential: Option<String>,
    /// Those at this gate, or s3 for the S3 gateway
    #[arg(long)]
    gate: Option<String>,
    /// Those of this tool, 'METHOD /path' or S3 operation
    #[arg(long)]
    tool: Option<String>,
    /// Those that were sent with this stored secret
    #[arg(long, value_name = "NAME")]
    secret: Option<String>,
    /// Those that ended so
    #[arg(long, value_parser = PossibleValuesParser::new(OUTCOMES).try_map(|name| name.parse::<CallOutcome>()))]
    outcome: Option<CallOutcome>,
    /// Those refused or cut off for this reason, such as remediation_disabled
    #[arg(long, value_parser = parse_reason)]
    reason: Option<Reason>,
    /// Only edits
    #[arg(long)]
    edits: bool,
    /// Only reads
    #[arg(long, conflicts_with = "edits")]
    reads: bool,
    /// Those with this text in their arguments, in any case
    #[arg(long, value_name = "TEXT", value_parser = NonEmptyStringValueParser::new())]
    search: Option<String>,
}

impl Filters {
    pub(crate) async fn resolve(self, admin: &Admin) -> Result<CallFilter, CliError> {
        let SharedFilters { person, app, agent, task, since, until } = self.shared.resolve(admin).await?;
        Ok(CallFilter {
            person_id: person,
            agent_id: agent,
            app_id: app,
            task_id: task,
            node_id: ids::credential_id(admin, self.credential).await?,
            gate: self.gate,
            tool: self.tool.map(recorded_tool),
            secret: self.secret,
            outcome: self.outcome,
            reason: self.reason.map(|reason| reason.to_string()),
            mutating: (self.edits || self.reads).then_some(self.edits),
            since,
            until,
            q: self.search,
            after: None,
            limit: None,
            newest: None,
        })
    }
}

/// A misspelt reason would match nothing, and read as good news.
fn parse_reason(text: &str) -> Result<Reason, &'static str> {
    serde_json::from_value(text.into()).map_err(
        |_| "write a reason as `lanyard calls` shows it, such as remediation_disabled or no_edit_scope",
    )
}

/// A gate's definition writes a route as `POST /path`, and the record as `POST/path`.
fn recorded_tool(tool: String) -> String {
    match tool.split_once(" /") {
        Some((method, path)) if method.chars().all(|c| c.is_ascii_uppercase()) => format!("{method}/{path}"),
        _ => tool,
    }
}
