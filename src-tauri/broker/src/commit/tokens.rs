//! Signs a token for a node.

use std::sync::Arc;

use lanyard_api::{AccessToken, Claims, Time};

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
        expires_at = node.ends_at.into_iter().fold(expires_at, Ord::min);
        self.extend_run(&node, expires_at);
        if let Role::Delegate { .. } | Role::RunToken = node.role {
            for source in [self.tree().parent(&node), self.tree().maker(&node)] {
                expires_at = expires_at.min(source.and_then(|source| source.expires_at).unwrap_or(self.now));
            }
        }
        let renewals = node.token.as_ref().map_or(0, |token| token.renewals + 1);
        let jti = new_jti(&node.id)?;
        node.token = Some(CurrentToken { jti, issued_at: self.now, lifetime, renewals, expires_at: None });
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

    /// If `node` is a run token, keeps its agent live until `until`, so that revocations and grants still find the
    /// agent. The agent's own token expires when it would have.
    fn extend_run(&mut self, node: &Node, until: Time) {
        let Some(agent) = self.tree().run_agent(node) else { return };
        let until = agent.ends_at.into_iter().fold(until, Ord::min);
        if agent.expires_at.is_some_and(|expires_at| expires_at < until) {
            let mut agent = Node::clone(agent);
            let expired_before = agent.expires_at.replace(until);
            if let Some(token) = &mut agent.token {
                token.expires_at = token.expires_at.or(expired_before);
            }
            self.put(agent);
        }
    }
}
