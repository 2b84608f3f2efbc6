//! Renews or releases the caller's own token.

use lanyard_api::{AccessToken, CredentialState, EventType};
use lanyard_policy::Reason;

use crate::commit::Store;
use crate::identity::Verified;
use crate::model::{AuditEntry, Node, Refusal, Role, Selector};

/// What a holder can do with its own token.
pub struct RenewalOperations {
    pub(crate) store: Store,
}

impl RenewalOperations {
    /// Of racing renewals one wins: the others find that their token is no longer the current one.
    pub async fn renew(&self, caller: &Verified) -> Result<AccessToken, Refusal> {
        caller
            .commit(&self.store, |draft, caller| {
                let node = caller.node();
                let (Some(token), false) = (&node.token, matches!(node.role, Role::EditToken { .. })) else {
                    let detail = "an edit token or a read-only token cannot be renewed";
                    return Err(Refusal::new(Reason::CannotRenew, detail)
                        .hint("Ask your person to hand over a new one")
                        .audited(AuditEntry::new(EventType::TokenRenewalFailed, detail).about(node)));
                };
                let issued = draft.issue(Node::clone(node), token.lifetime)?;
                let detail = format!("the token {} was renewed as {}", token.jti, issued.claims.jti);
                draft.record(AuditEntry::new(EventType::TokenRenewed, detail).about(node));
                Ok(issued.token)
            })
            .await
    }

    /// Ends the caller's node and all that depends on it.
    pub async fn release(&self, caller: &Verified) -> Result<(), Refusal> {
        let revoking = caller.take_away(&self.store, |draft, caller| {
            let node = caller.node();
            draft.end(node, CredentialState::Released);
            let event =
                AuditEntry::new(EventType::TokenReleased, format!("{} released its token", node.name));
            draft.revoke(Selector::Below(node.id.clone()), event.about(node).count(1))
        });
        self.store.count(revoking.await?).await.map(drop)
    }
}
