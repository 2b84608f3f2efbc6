//! Questions that other people's services ask about a token. They are answered from memory.

use std::sync::Arc;

use lanyard_api::{Authorization, EventType, ScopeQuestion, TokenQuestion};
use lanyard_policy::{Excess, Reason, Scope, fits};

use crate::calls::is_narrowed_by_rules;
use crate::commit::Store;
use crate::identity::{Verifier, check_token_size, lacks_scopes};
use crate::model::{AuditEntry, ClaimsJson, Refusal};

/// Checks of a token, for other services.
pub struct CheckOperations {
    pub(crate) store: Store,
    pub(crate) verifier: Verifier,
}

impl CheckOperations {
    /// The claims of a live token. Any other gets none, and only the audit trail says why.
    pub fn validate(&self, question: &TokenQuestion) -> Result<Option<Arc<ClaimsJson>>, Refusal> {
        let token = question.token.expose();
        check_token_size(token)?;
        let verified = self
            .verifier
            .verify(token, "/v1/token/validate", &self.store.snapshot())
            .map_err(|refusal| self.store.audit_refusal(refusal));
        self.store.metrics().validate.count(verified.is_ok());
        Ok(verified.ok().map(|(_, claims)| claims))
    }

    /// Whether a live token's own scopes cover those asked about. It is not a call: the switch and approvals do not count.
    pub fn authorize(&self, question: &ScopeQuestion) -> Result<Authorization, Refusal> {
        check_token_size(question.token.expose())?;
        let allowed = self.holds(question).map_err(|refusal| self.store.audit_refusal(refusal)).is_ok();
        self.store.metrics().authorize.count(allowed);
        Ok(Authorization { allowed })
    }

    fn holds(&self, ScopeQuestion { token, scope }: &ScopeQuestion) -> Result<(), Refusal> {
        let snapshot = self.store.snapshot();
        let (caller, _) = self.verifier.verify(token.expose(), "/v1/authorize", &snapshot)?;
        fits(scope, &caller.node().scopes, self.store.config().mode)
            .map_err(|Excess(excess)| lacks_scopes(&caller, &excess, ", "))?;
        if scope.iter().any(Scope::edits_a_gate) && snapshot.state.tree.uses_left(caller.node()) == Some(0) {
            return Err(lacks_scopes(&caller, scope, ", "));
        }
        if let Some(scope) = scope.iter().find(|scope| is_narrowed_by_rules(caller.node(), scope, &snapshot))
        {
            let detail = "a rule narrows this scope, and /v1/authorize sees no arguments";
            let entry = AuditEntry::new(EventType::ScopeViolation, detail).about(caller.node());
            let entry = entry.scope(&scope.clone().into()).resource("/v1/authorize");
            return Err(Refusal::new(Reason::RuleViolation, detail).audited(entry));
        }
        Ok(())
    }
}
