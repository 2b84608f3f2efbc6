//! A revocation that is too large to write node by node in one commit.

use lanyard_api::{CredentialState, Time};

use super::audit::AuditEntry;
use super::node::{Cause, Ending};
use super::reach::Reach;
use super::tree::Tree;

/// Ends at once each node that `reach` included when the mark was made. It stays until every one of them has
/// been rewritten as revoked, a few at a time.
#[derive(Clone)]
pub(crate) struct Mark {
    pub id: i64,
    pub reach: Reach,
    pub at: Time,
    pub cause: Option<Cause>,
    /// The revocation's audit event, until the nodes have been counted and it is in the trail.
    pub event: Option<AuditEntry>,
    /// The tree as it was, so that no later node is reached. It shares its structure with the current one.
    before: Tree,
}

impl Mark {
    pub(crate) fn new(id: i64, reach: Reach, at: Time, tree: &Tree, event: Option<AuditEntry>) -> Self {
        Self {
            id,
            reach,
            at,
            cause: event.as_ref().map(AuditEntry::cause),
            event,
            before: tree.without_marks(),
        }
    }

    pub(crate) fn ending(&self) -> Ending {
        Ending { state: CredentialState::Revoked, at: self.at, cause: self.cause.clone() }
    }

    pub(crate) fn ending_of(&self, id: &str) -> Option<Ending> {
        let node = self.before.get(id)?;
        (self.before.is_live(node, self.at) && self.reach.includes(&self.before, node)).then(|| self.ending())
    }

    /// The tree as it was when the mark was made, without any mark.
    pub(crate) fn tree_before(&self) -> &Tree {
        &self.before
    }
}
