//! Keeps an older broker from ignoring a filter of the audit trail, and listing every event as if it matched.

use lanyard_api::AuditFilter;

use crate::{Admin, Error};

impl Admin {
    /// `filter` in a form that this broker applies, or an error if it has none.
    pub async fn supported_filter(&self, mut filter: AuditFilter) -> Result<AuditFilter, Error> {
        if (filter.actor.is_some() || filter.person_id.is_some())
            && !self.client().restrictions().await?.include("NewPerson", "role")
        {
            return Err(Error::Unsupported(
                "this broker has no people, so it cannot filter events by one".into(),
            ));
        }
        if filter.agent.is_none() && filter.gate.is_none() && filter.tool.is_none() {
            return Ok(filter);
        }
        let probe = AuditFilter { names: Some(true), limit: Some(1), ..Default::default() };
        if self.audit_events(&probe).await?.names.is_some() {
            return Ok(filter);
        }
        filter.agent_id = filter.agent.take_if(|agent| agent.starts_with("spiffe://")).or(filter.agent_id);
        if filter.agent.is_some() || filter.gate.is_some() || filter.tool.is_some() {
            let fault = "this broker cannot filter events by gate, by tool or by an agent's name. Use an agent's whole id";
            return Err(Error::Unsupported(fault.into()));
        }
        Ok(filter)
    }
}
