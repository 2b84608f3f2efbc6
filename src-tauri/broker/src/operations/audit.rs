//! Reads and checks the audit trail.

use lanyard_api::{AppUsage, AuditEvent, AuditFilter, AuditPage, AuditVerdict, ScopeUsage};
use lanyard_policy::{Scope, covers};

use super::apps::stored_app;
use super::credentials::page_size;
use crate::commit::Store;
use crate::db::ReachContext;
use crate::identity::Allowed;
use crate::identity::privilege::{Audit, ReadOwn, View};
use crate::model::{Refusal, Subtree, Tree};

const MAX_PARTS_LISTED: usize = 20;

/// Queries of the audit trail.
pub struct AuditOperations {
    pub(crate) store: Store,
}

impl AuditOperations {
    /// One page of events. A member or an app sees only their own.
    pub async fn audit_events(
        &self,
        caller: &Allowed<ReadOwn>,
        mut filter: AuditFilter,
    ) -> Result<AuditPage, Refusal> {
        let subtree = caller.subtree();
        subtree.confine(&mut filter.person_id, &mut filter.app_id);
        let limit = page_size(filter.limit);
        // Refused checks do not wait for their events to be written, so the reader does.
        self.store.catch_up().await;
        let context = ReachContext {
            across_apps: !matches!(subtree, Subtree::App(_)),
            marks: self.store.snapshot().state.tree.marks().cloned().collect(),
        };
        // These can take a pass over a table, which must not hold up the event stream.
        let mut page = if filter.agent.is_some() || filter.gate.is_some() || filter.tool.is_some() {
            self.store
                .read_calls(subtree, move |reader, _| reader.audit_page(filter, limit, &context))
                .await?
        } else {
            self.store.read_for(subtree, move |reader| reader.audit_page(filter, limit, &context)).await?
        };
        let tree = &self.store.snapshot().state.tree;
        page.events.iter_mut().for_each(|event| hide_others_apps(event, subtree, tree));
        Ok(page)
    }

    /// Checks the whole hash chain, and names the first fault.
    pub async fn verify_audit(&self, _: &Allowed<Audit>) -> Result<AuditVerdict, Refusal> {
        self.store.catch_up().await;
        let store = self.store.clone();
        self.store.long_read(move |reader| reader.verify_audit(store.keys())).await
    }

    /// Which scopes of an app's ceiling its agents and storage tokens have ever held.
    pub async fn app_usage(&self, caller: &Allowed<View>, id: String) -> Result<AppUsage, Refusal> {
        let app = stored_app(&self.store, caller.subtree(), id).await?;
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

/// Revoking an agent also ends what other apps delegated to it. The caller is told only of those within `subtree`.
pub(super) fn hide_others_apps(event: &mut AuditEvent, subtree: &Subtree, tree: &Tree) {
    let apps = &mut event.record.facts.other_app_ids;
    if let (Subtree::Person(_) | Subtree::App(_), Some(ids)) = (subtree, apps.as_mut()) {
        ids.retain(|id| tree.get(id).is_some_and(|app| subtree.contains(app)));
        apps.take_if(|ids| ids.is_empty());
    }
}
