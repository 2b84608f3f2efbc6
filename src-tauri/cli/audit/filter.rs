//! The filter flags of `lanyard audit` and `lanyard audit export`.

use clap::Args;
use clap::builder::{NonEmptyStringValueParser, PossibleValuesParser};
use lanyard_api::{AuditEvent, AuditFilter, CredentialKind, EventType, SearchQuestion};
use lanyard_client::Admin;

use crate::error::CliError;
use crate::filter::SharedFilters;
use crate::{ids, people};

#[derive(Args)]
#[command(next_help_heading = "Filters")]
#[command(mut_arg("agent", |agent| agent.value_name("AGENT").help("Those of this agent, by its id, or of all with this name")))]
pub(crate) struct Filters {
    #[command(flatten)]
    shared: SharedFilters,
    /// Those that this person caused. The owner's name is admin
    #[arg(long, value_name = "NAME", value_parser = NonEmptyStringValueParser::new())]
    actor: Option<String>,
    /// Those about this credential, the making of its children, and its revocation
    #[arg(long, value_name = "ID")]
    credential: Option<String>,
    /// Those about this gate, or with a scope at it
    #[arg(long, value_parser = NonEmptyStringValueParser::new())]
    gate: Option<String>,
    /// Those with a scope for this tool or 'METHOD /path'
    #[arg(long, value_parser = NonEmptyStringValueParser::new())]
    tool: Option<String>,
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
    pub(crate) async fn resolve(mut self, admin: &Admin) -> Result<AuditFilter, CliError> {
        let agent = match self.shared.agent.take() {
            Some(given) => Some(agent_or_name(admin, given).await?),
            None => None,
        };
        let actor = match self.actor {
            Some(given) => Some(people::actor_name(admin, given).await?),
            None => None,
        };
        let SharedFilters { person, app, task, since, until, .. } = self.shared.resolve(admin).await?;
        let filter = AuditFilter {
            actor,
            person_id: person,
            agent,
            gate: self.gate,
            tool: self.tool,
            task_id: task,
            app_id: app,
            node_id: ids::credential_id(admin, self.credential).await?,
            event_type: self.event_type,
            outcome: self.outcome,
            since,
            until,
            ..Default::default()
        };
        Ok(admin.supported_filter(filter).await?)
    }
}

/// A misspelt name would match nothing, and read as good news. So some agent must have it.
async fn agent_or_name(admin: &Admin, given: String) -> Result<String, CliError> {
    if given.starts_with("spiffe://") {
        return Ok(given);
    }
    let unknown = match ids::agent_id(admin, &given).await {
        Err(unknown @ CliError::Failed(_)) => unknown,
        found => return found,
    };
    let mut question = SearchQuestion { text: given.clone(), ..Default::default() };
    while let Ok(page) = admin.search(&question).await {
        let mut agents = page.found.iter().map(|found| &found.credential);
        if agents.any(|node| {
            node.kind == CredentialKind::Agent && node.name.to_lowercase() == given.to_lowercase()
        }) {
            return Ok(given);
        }
        let Some(next) = page.next else { break };
        question.after = Some(next);
    }
    Err(unknown)
}

/// Whether `filter` can match an event for a reason that is not in the event.
pub(super) fn needs_the_broker(filter: &AuditFilter) -> bool {
    filter.agent.is_some() || filter.node_id.is_some()
}

/// Whether the broker would list an event of the stream. It is asked only if the event itself cannot tell.
pub(super) async fn is_listed(
    admin: &Admin,
    filter: &AuditFilter,
    event: &AuditEvent,
) -> Result<bool, CliError> {
    let (facts, at) = (&event.record.facts, Some(event.record.timestamp));
    let is_by_name = filter.agent.as_ref().is_some_and(|agent| !agent.starts_with("spiffe://"));
    if !needs_the_broker(filter) || facts.revocation_id.is_none() && !(is_by_name && facts.agent_id.is_some())
    {
        return Ok(filter.matches(&event.record));
    }
    let that_moment = AuditFilter {
        since: at.max(filter.since),
        until: filter.until.or(at).min(at),
        limit: Some(1000),
        ..filter.clone()
    };
    Ok(admin.audit_events(&that_moment).await?.events.iter().any(|listed| listed.id == event.id))
}
