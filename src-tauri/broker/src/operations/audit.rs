//! Reads and checks the audit trail.

use lanyard_api::{AppUsage, AuditFilter, AuditPage, AuditVerdict, ScopeUsage};
use lanyard_policy::{Scope, covers};

use super::apps::no_such_app;
use super::credentials::{app_filter, page_size};
use crate::commit::Store;
use crate::db::ReachContext;
use crate::identity::Allowed;
use crate::identity::privilege::{Read, ReadOwn};
use crate::model::{Actor, Refusal};

const MAX_PARTS_LISTED: usize = 20;

/// Queries of the audit trail.
pub struct AuditOperations {
    pub(crate) store: Store,
}

impl AuditOperations {
    /// One page of events. An app sees only its own.
    pub async fn audit_events(
        &self,
        caller: &Allowed<ReadOwn>,
        mut filter: AuditFilter,
    ) -> Result<AuditPage, Refusal> {
        filter.app_id = app_filter(caller, filter.app_id);
        let limit = page_size(filter.limit);
        // Refused checks do not wait for their events to be written, so the reader does.
        self.store.catch_up().await;
        let context = ReachContext {
            across_apps: *caller.actor() == Actor::Admin,
            marks: self.store.snapshot().state.tree.marks().cloned().collect(),
        };
        // These can take a pass over a table, which must not hold up the event stream.
        if filter.agent.is_some() || filter.gate.is_some() || filter.tool.is_some() {
            return self
                .store
                .read_calls(caller.actor(), move |reader, _| reader.audit_page(filter, limit, &context))
                .await;
        }
        self.store.read_for(caller.actor(), move |reader| reader.audit_page(filter, limit, &context)).await
    }

    /// Checks the whole hash chain, and names the first fault.
    pub async fn verify_audit(&self, _: &Allowed<Read>) -> Result<AuditVerdict, Refusal> {
        self.store.catch_up().await;
        let store = self.store.clone();
        self.store.long_read(move |reader| reader.verify_audit(store.keys())).await
    }

    /// Which scopes of an app's ceiling its agents and storage tokens have ever held.
    pub async fn app_usage(&self, _: &Allowed<Read>, id: String) -> Result<AppUsage, Refusal> {
        let row = self.store.read(move |reader| reader.node(&id)).await?;
        let app = row.and_then(|row| row.node.app_view()).ok_or_else(no_such_app)?;
        let mode = self.store.config().mode;
        let unused = |scope: &Scope| ScopeUsage {
            scope: scope.clone(),
            uses: 0,
            last_used_at: None,
            used_as: Vec::new(),
            distinct: 0,
        };
        let mut scopes: Vec<_> = app.scopes.iter().map(unused).collect();
        self.store
            .long_read(move |reader| {
                reader.each_scope_taken(&app.app_id, |taken, uses, last| {
                    for usage in scopes.iter_mut().filter(|usage| covers(&usage.scope, &taken, mode)) {
                        usage.uses += uses;
                        usage.distinct += 1;
                        usage.last_used_at = usage.last_used_at.max(Some(last));
                        if usage.used_as.len() < MAX_PARTS_LISTED {
                            usage.used_as.push(taken.clone());
                        }
                    }
                })?;
                Ok(AppUsage { scopes })
            })
            .await
    }
}
