use lanyard_api::{AccessToken, CredentialState, EventType};
use lanyard_policy::Reason;

use super::revocation::below;
use crate::audit::Entry;
use crate::node::{Node, Role};
use crate::{Broker, Refusal, Verified};

impl Broker {
    /// Of racing renewals one wins: the others find that their token is no longer the current one.
    pub async fn renew(&self, caller: &Verified) -> Result<AccessToken, Refusal> {
        self.change_as(caller, |draft, caller| {
            let node = caller.node();
            let (Some(token), false) = (&node.token, matches!(node.role, Role::EditToken { .. })) else {
                let detail = "an edit token cannot be renewed";
                return Err(Refusal::new(Reason::CannotRenew, detail)
                    .hint("Ask your person to hand over a new one")
                    .audited(Entry::new(EventType::TokenRenewalFailed, detail).about(node)));
            };
            let issued = draft.issue(Node::clone(node), token.lifetime)?;
            let detail = format!("the token {} was renewed as {}", token.jti, issued.claims.jti);
            draft.record(Entry::new(EventType::TokenRenewed, detail).about(node));
            Ok(issued.token)
        })
        .await
    }

    pub async fn release(&self, caller: &Verified) -> Result<(), Refusal> {
        self.change_as(caller, |draft, caller| {
            let node = caller.node();
            let below = draft.revoke(&draft.tree().live_from(below(draft.tree(), node), draft.now));
            draft.end(node, CredentialState::Released);
            let detail = format!("{} released its token; credentials ended below it: {below}", node.name);
            draft.record(Entry::new(EventType::TokenReleased, detail).about(node).count(1 + below));
            Ok(())
        })
        .await
    }
}
