//! Questions whose answer takes a pass over the audit trail.

use lanyard_api::{AppUsage, AuditVerdict, ScopeUsage};
use lanyard_policy::{Scope, covers};

use crate::privilege::Read;
use crate::{Allowed, Broker, Refusal};

const MAX_PARTS_LISTED: usize = 20;

impl Broker {
    pub async fn verify_audit(&self, _: &Allowed<Read>) -> Result<AuditVerdict, Refusal> {
        self.writer.catch_up().await;
        let core = self.core.clone();
        self.read_at_length(move |reader| reader.verify_audit(&core.keys)).await
    }

    pub async fn app_usage(&self, caller: &Allowed<Read>, id: String) -> Result<AppUsage, Refusal> {
        let (app, mode) = (self.app(caller, id).await?, self.core.config.mode);
        let unused = |scope: &Scope| ScopeUsage {
            scope: scope.clone(),
            uses: 0,
            last_used_at: None,
            used_as: Vec::new(),
            distinct: 0,
        };
        let mut scopes: Vec<_> = app.scopes.iter().map(unused).collect();
        self.read_at_length(move |reader| {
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
