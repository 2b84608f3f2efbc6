use lanyard_api::{AuditFilter, AuditPage, Credential, CredentialFilter, CredentialPage, Lineage};
use lanyard_policy::Reason;

use crate::privilege::ReadOwn;
use crate::store::StoredNode;
use crate::{Allowed, Broker, Refusal};

const DEFAULT_LIMIT: u32 = 100;
const MAX_LIMIT: u32 = 1000;

impl Broker {
    pub async fn credentials(
        &self,
        caller: &Allowed<ReadOwn>,
        mut filter: CredentialFilter,
    ) -> Result<CredentialPage, Refusal> {
        filter.app_id = confine(caller, filter.app_id);
        let (limit, now) = (page_size(filter.limit), self.snapshot().now);
        // One more than fits tells whether there is a next page.
        let (mut nodes, total) = self.read(move |reader| reader.nodes(filter, limit + 1, now)).await?;
        let has_more = nodes.len() > limit as usize;
        nodes.truncate(limit as usize);
        let next = nodes.last().filter(|_| has_more).map(|last| last.position);
        Ok(CredentialPage {
            credentials: nodes.iter().map(|stored| self.view(stored)).collect(),
            total,
            next,
        })
    }

    pub async fn credential(&self, caller: &Allowed<ReadOwn>, id: String) -> Result<Lineage, Refusal> {
        let mut lineage = self.read(move |reader| reader.lineage(&id)).await?;
        let own_app = caller.own_app();
        lineage.retain(|stored| own_app.is_none() || stored.node.app == own_app);
        self.lineage_view(&lineage).ok_or_else(|| {
            Refusal::new(Reason::NotFound, "no credential has this id")
                .hint("An ended credential is kept for 7 days")
        })
    }

    pub(crate) fn lineage_view(&self, lineage: &[StoredNode]) -> Option<Lineage> {
        let mut ancestry: Vec<_> = lineage.iter().map(|stored| self.view(stored)).collect();
        Some(Lineage { credential: ancestry.pop()?, ancestry })
    }

    pub async fn audit_events(
        &self,
        caller: &Allowed<ReadOwn>,
        mut filter: AuditFilter,
    ) -> Result<AuditPage, Refusal> {
        filter.app_id = confine(caller, filter.app_id);
        let limit = page_size(filter.limit);
        // Refused checks do not wait for their events to be written, so the reader does.
        self.writer.catch_up().await;
        self.read(move |reader| reader.audit_page(filter, limit)).await
    }

    pub(crate) fn view(&self, stored: &StoredNode) -> Credential {
        stored.node.view(stored.parent_scopes.as_ref(), self.core.clock.read().latest, self.core.config.mode)
    }
}

/// The app to filter by. An app that asks about another gets an id that nothing has.
fn confine(caller: &Allowed<ReadOwn>, asked: Option<String>) -> Option<String> {
    match caller.own_app() {
        Some(own) if asked.as_deref().is_none_or(|asked| asked == &*own) => Some(own.to_string()),
        Some(_) => Some(String::new()),
        None => asked,
    }
}

fn page_size(asked: Option<u32>) -> u32 {
    asked.filter(|&limit| limit > 0).unwrap_or(DEFAULT_LIMIT).min(MAX_LIMIT)
}
