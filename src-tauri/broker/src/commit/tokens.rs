//! Signs a token for a node.

use std::sync::Arc;

use lanyard_api::{AccessToken, Claims};

use super::draft::Draft;
use crate::model::{CurrentToken, MAX_TOKEN_BYTES, Node, Refusal, Role, claims_of, new_jti};

pub(crate) struct IssuedToken {
    pub node: Arc<Node>,
    pub claims: Claims,
    pub token: AccessToken,
}

impl Draft<'_> {
    /// Puts `node` in the tree with a new token, which ends any that it had.
    pub(crate) fn issue(&mut self, mut node: Node, lifetime: i64) -> Result<IssuedToken, Refusal> {
        let lifetime = lifetime.min(self.config.max_ttl);
        // Never earlier than it was, even with the clock set back: its children were clamped to that.
        let mut expires_at = node.expires_at.into_iter().fold(self.now.plus_seconds(lifetime), Ord::max);
        if let Role::Delegate { .. } = node.role {
            for source in [self.tree().parent(&node), self.tree().maker(&node)] {
                expires_at = expires_at.min(source.and_then(|source| source.expires_at).unwrap_or(self.now));
            }
        }
        let renewals = node.token.as_ref().map_or(0, |token| token.renewals + 1);
        node.token = Some(CurrentToken { jti: new_jti(&node.id)?, issued_at: self.now, lifetime, renewals });
        node.expires_at = Some(expires_at);

        let claims = claims_of(&node, self.tree(), self.config)?;
        let access_token = self.state().signer()?.sign_claims(&claims).map_err(Refusal::internal)?;
        if access_token.expose().len() > MAX_TOKEN_BYTES {
            let detail = "the token would be larger than the limit of 64 KiB, since it carries every delegator's scopes";
            return Err(Refusal::invalid(detail).hint("Use fewer or shorter scopes, or a shorter chain"));
        }
        let token = AccessToken { access_token, expires_in: self.now.seconds_until(expires_at) };
        let node = if renewals == 0 { self.add(node)? } else { self.put(node) };
        Ok(IssuedToken { node, claims, token })
    }
}
