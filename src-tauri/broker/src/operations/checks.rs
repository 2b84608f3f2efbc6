//! Questions that other people's services ask about a token. They are answered from memory.

use lanyard_client::api::{Authorization, ScopeQuestion, TokenQuestion, Validation};
use lanyard_policy::{Excess, Scope, fits};

use crate::gating::uses_left;
use crate::privilege::lacks;
use crate::verify::check_size;
use crate::{Broker, Refusal};

impl Broker {
    pub fn validate(&self, question: &TokenQuestion) -> Result<Validation, Refusal> {
        let token = question.token.expose();
        check_size(token)?;
        let verified =
            self.verify(token, "/v1/token/validate", &self.snapshot()).map_err(|refusal| self.note(refusal));
        self.core.metrics.count_check("validate", verified.is_ok());
        Ok(match verified {
            Ok((_, claims)) => Validation { valid: true, claims: Some(claims), error: None },
            Err(_) => {
                Validation { valid: false, claims: None, error: Some("token is invalid or expired".into()) }
            }
        })
    }

    pub fn authorize(&self, question: &ScopeQuestion) -> Result<Authorization, Refusal> {
        check_size(question.token.expose())?;
        let allowed = self.holds(question).map_err(|refusal| self.note(refusal)).is_ok();
        self.core.metrics.count_check("authorize", allowed);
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
