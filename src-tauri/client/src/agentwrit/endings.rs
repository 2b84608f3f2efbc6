//! Which tokens a release or a revocation ends. In AgentWrit, no token ends with its parent.

use std::collections::HashSet;

use lanyard_api::{AuditRecord, CredentialKind, CredentialState, Level, OpenEnum, Time};

use super::events::word_after;
use super::node::RebuiltNode;
use super::tree::RebuiltTree;

const MAY_BE_RELEASED: &str = "Its holder released a token, and the trail does not say which";
const MAY_BE_REVOKED: &str = "A token was revoked by its jti, and the trail does not say whose that was";
const CHAIN_MAY_BE_REVOKED: &str = "A chain was revoked, and the trail does not say whether this is in it";

/// AgentWrit checks these at each use, so they also end tokens that are issued later.
#[derive(Default)]
pub(super) struct Revocations {
    agents: HashSet<String>,
    tasks: HashSet<String>,
    /// By the agent that each starts at.
    pub chains: HashSet<String>,
}

/// The node that a jti was issued to.
#[derive(Clone, Copy)]
pub(super) enum JtiHolder {
    Only(usize),
    /// This one, or another with the same holder and task.
    OneLike(usize),
}

impl RebuiltTree {
    /// Returns the node that was released, if that is certain.
    pub(super) fn release(&mut self, event: &AuditRecord, number: usize) -> Option<usize> {
        let AuditRecord { timestamp: at, detail, facts, .. } = event;
        let (holder, jti) = (facts.agent_id.as_deref(), word_after(detail, "jti=")?);
        let candidates: Vec<_> = self
            .usable(holder, facts, *at)
            .filter(|&(index, node)| self.may_have(index, node, jti))
            .map(|(index, node)| (index, node.credential.jti.is_some()))
            .collect();
        match *candidates.as_slice() {
            // Only a token that works can be released, so it was one of the candidates.
            [(only, is_named)] if is_named || self.are_all_seen(holder) => {
                self.end(only, CredentialState::Released, *at, number);
                Some(only)
            }
            _ => {
                candidates.iter().for_each(|&(index, _)| self.doubt(index, MAY_BE_RELEASED, number));
                None
            }
        }
    }

    /// Returns the first node that it certainly names.
    pub(super) fn revoke(&mut self, event: &AuditRecord, number: usize) -> Option<usize> {
        let AuditRecord { timestamp: at, facts, .. } = event;
        let (level, target) = (facts.level.and_then(OpenEnum::known)?, facts.target.as_ref()?);
        match level {
            Level::Token => false,
            Level::Agent => self.revocations.agents.insert(target.clone()),
            Level::Task => self.revocations.tasks.insert(target.clone()),
            Level::Chain => self.revocations.chains.insert(target.clone()),
            _ => return None,
        };
        let own_task = self.held_by(Some(target)).next().filter(|_| self.are_all_seen(Some(target)));
        let own_task = own_task.map(|(_, own)| &own.credential.task_id);
        let (mut ended, mut doubted) = (Vec::new(), Vec::new());
        for (index, node) in self.nodes.iter().enumerate() {
            let RebuiltNode { credential, roots, .. } = node;
            let (is_certain, is_possible) = match level {
                // An admin can name any jti, so being the only candidate proves nothing.
                Level::Token => (credential.jti.as_ref() == Some(target), self.may_have(index, node, target)),
                Level::Agent => (credential.agent_id.as_ref() == Some(target), false),
                Level::Task => (credential.task_id.as_ref() == Some(target), false),
                _ => (
                    roots.named.contains(target) && self.is_chain_revoked(node),
                    roots.named.contains(target)
                        || roots.may_be_another && own_task.is_none_or(|task| *task == credential.task_id),
                ),
            };
            if is_certain {
                ended.push(index);
            } else if is_possible {
                doubted.push(index);
            }
        }
        let cause = if level == Level::Token { MAY_BE_REVOKED } else { CHAIN_MAY_BE_REVOKED };
        doubted.into_iter().for_each(|index| self.doubt(index, cause, number));
        ended.iter().for_each(|&index| self.end(index, CredentialState::Revoked, *at, number));
        ended.first().copied()
    }

    /// Ends a new token at once, if an earlier revocation covers it.
    pub(super) fn apply_revocations(&mut self, index: usize, at: Time, number: usize) {
        let Some(node) = self.nodes.get(index) else { return };
        let has = |revoked: &HashSet<String>, id: &Option<String>| {
            id.as_ref().is_some_and(|id| revoked.contains(id))
        };
        if has(&self.revocations.agents, &node.credential.agent_id)
            || has(&self.revocations.tasks, &node.credential.task_id)
            || self.is_chain_revoked(node)
        {
            self.end(index, CredentialState::Revoked, at, number);
        }
    }

    fn is_chain_revoked(&self, RebuiltNode { roots, .. }: &RebuiltNode) -> bool {
        !roots.may_be_another
            && !roots.named.is_empty()
            && roots.named.iter().all(|root| self.revocations.chains.contains(root))
    }

    /// Whether `jti` can be the node's present one. The trail never gives a delegate's first.
    fn may_have(&self, index: usize, RebuiltNode { credential, .. }: &RebuiltNode, jti: &str) -> bool {
        match (&credential.jti, self.jtis.get(jti)) {
            (Some(own), _) => own == jti,
            (None, Some(&JtiHolder::Only(holder))) => holder == index,
            (None, Some(&JtiHolder::OneLike(other))) => self.nodes.get(other).is_some_and(|other| {
                other.credential.agent_id == credential.agent_id
                    && other.credential.task_id == credential.task_id
            }),
            (None, None) => credential.kind == CredentialKind::Delegate,
        }
    }

    fn end(&mut self, index: usize, state: CredentialState, at: Time, number: usize) {
        self.change([index], number, |token| {
            if token.ended_at.is_none() && token.expires_at.is_none_or(|end| end > at) {
                (token.state, token.ended_at) = (state.into(), Some(at));
            }
        });
    }

    /// Leaves alone a node that has ended or is in doubt already, so that it is not sent again.
    fn doubt(&mut self, index: usize, cause: &str, number: usize) {
        let token = self.nodes.get(index).map(|node| &node.credential);
        if token.is_some_and(|token| token.ended_at.is_none() && token.doubt.is_none()) {
            self.change([index], number, |token| token.doubt = Some(cause.into()));
        }
    }
}
