//! Questions that other people's services ask about a token. They are answered from memory.

use std::sync::Arc;

use lanyard_api::{Authorization, ScopeQuestion, TokenQuestion};
use lanyard_policy::{Excess, Scope, fits};

use crate::gating::uses_left;
use crate::privilege::lacks;
use crate::verify::check_size;
use crate::{Broker, ClaimsJson, Refusal};

impl Broker {
    /// The claims of a live token. Any other gets none, and only the audit trail says why.
    pub fn validate(&self, question: &TokenQuestion) -> Result<Option<Arc<ClaimsJson>>, Refusal> {
        let token = question.token.expose();
        check_size(token)?;
        let verified =
            self.verify(token, "/v1/token/validate", &self.snapshot()).map_err(|refusal| self.note(refusal));
        self.core.metrics.validate.count(verified.is_ok());
        Ok(verified.ok().map(|(_, claims)| claims))
    }

    pub fn authorize(&self, question: &ScopeQuestion) -> Result<Authorization, Refusal> {
        check_size(question.token.expose())?;
        let allowed = self.holds(question).map_err(|refusal| self.note(refusal)).is_ok();
        self.core.metrics.authorize.count(allowed);
        Ok(Authorization { allowed })
    }

    fn holds(&self, ScopeQuestion { token, scope }: &ScopeQuestion) -> Result<(), Refusal> {
        let snapshot = self.snapshot();
        let (caller, _) = self.verify(token.expose(), "/v1/authorize", &snapshot)?;
        fits(scope, &caller.node().scopes, self.core.config.mode)
            .map_err(|Excess(excess)| lacks(&caller, &excess, ", "))?;
        if scope.iter().any(Scope::edits_a_gate) && uses_left(&snapshot.state.tree, caller.node()) == Some(0)
        {
            return Err(lacks(&caller, scope, ", "));
        }
        Ok(())
    }
}
