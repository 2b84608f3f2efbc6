//! Whether a node has ended, and whether it is valid. Every check asks here.

use lanyard_api::{CredentialState, Time};
use lanyard_policy::Reason;

use super::node::{Ending, Node, Role};
use super::tree::Tree;

impl Tree {
    /// How `node` ended, if it has. It may be a copy from the database, which can lag behind memory.
    pub(crate) fn ending(&self, node: &Node, now: Time) -> Option<Ending> {
        let marked = || self.marks().find_map(|mark| mark.ending_of(&node.id));
        let expired = || {
            Some(Ending {
                state: CredentialState::Expired,
                at: node.expires_at.filter(|&at| at <= now)?,
                cause: None,
            })
        };
        node.ended.clone().or_else(marked).or_else(expired)
    }

    /// A paused node is live: it can come back, so revocations must reach it.
    pub(crate) fn is_live(&self, node: &Node, now: Time) -> bool {
        self.ending(node, now).is_none()
    }

    /// Why the node's token is refused now, if it is.
    pub(crate) fn why_invalid(&self, node: &Node, now: Time) -> Option<Reason> {
        match self.ending(node, now).map(|ending| ending.state) {
            None => self.is_paused(node).then_some(Reason::TokenPaused),
            Some(CredentialState::Expired) => Some(Reason::TokenExpired),
            Some(CredentialState::Spent) => Some(Reason::TokenSpent),
            Some(CredentialState::Released) => Some(Reason::TokenReleased),
            Some(_) => Some(Reason::TokenRevoked),
        }
    }

    pub(crate) fn is_valid(&self, id: &str, now: Time) -> bool {
        self.get(id).is_some_and(|node| self.why_invalid(node, now).is_none())
    }

    /// Whether it is under a paused app, or it or anything above it is held by an agent of one.
    pub(crate) fn is_paused(&self, node: &Node) -> bool {
        let paused = self.paused_apps();
        let belongs_to_one = |node: &Node| {
            let recipient_app = match &node.role {
                Role::Delegate { recipient_app, .. } => recipient_app.as_ref(),
                _ => None,
            };
            node.app.iter().chain(recipient_app).any(|app| paused.contains(app))
        };
        !paused.is_empty() && self.ends_with(node).any(belongs_to_one)
    }
}
