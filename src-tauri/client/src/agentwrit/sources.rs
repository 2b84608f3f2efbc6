//! Which token a delegate was made from. The event names only the delegator, who may hold several.

use std::collections::BTreeSet;

use lanyard_api::AuditRecord;
use lanyard_policy::{Scope, ScopeSet};

use super::events::{UNREADABLE, word_after};
use super::tree::RebuiltTree;

const MAX_DEPTH: usize = 16;
const MAX_ROOTS: usize = 16;

/// The agents that a token's chain of delegations may start at. An agent's own token has none.
#[derive(Clone, Default)]
pub(super) struct ChainRoots {
    pub named: BTreeSet<String>,
    /// It may also start at any other agent of its task.
    pub may_be_another: bool,
}

impl ChainRoots {
    pub(super) fn unseen() -> Self {
        Self { named: BTreeSet::new(), may_be_another: true }
    }
}

impl RebuiltTree {
    /// The newest token that a delegation can have come from, and the roots of all that it can have.
    pub(super) fn source_of(&self, delegation: &AuditRecord) -> (Option<usize>, ChainRoots) {
        let AuditRecord { timestamp, detail, facts, .. } = delegation;
        let depth =
            facts.deleg_depth.filter(|&depth| depth <= MAX_DEPTH).and_then(|depth| depth.checked_sub(1));
        let Some((delegator, depth)) = word_after(detail, " from ").zip(depth) else {
            return (None, ChainRoots::unseen());
        };
        let usable = self.usable(Some(delegator), facts, *timestamp);
        let sources: Vec<_> = usable
            .filter(|(_, node)| node.depth == depth)
            .filter(|(_, node)| {
                facts.scope.as_ref().is_none_or(|wanted| may_cover(&node.credential.scope, wanted))
            })
            .collect();
        let newest = sources.last().map(|&(index, _)| index);
        if depth == 0 {
            return (newest, ChainRoots { named: [delegator.to_owned()].into(), may_be_another: false });
        }
        // The source worked, so its chain had not been revoked.
        let named = sources.iter().flat_map(|(_, node)| &node.roots.named);
        let named: BTreeSet<_> = named.filter(|root| !self.revocations.chains.contains(*root)).collect();
        let may_be_another = named.is_empty()
            || named.len() > MAX_ROOTS
            || !self.are_all_seen(Some(delegator))
            || sources.iter().any(|(_, node)| node.roots.may_be_another);
        (newest, ChainRoots { named: named.into_iter().take(MAX_ROOTS).cloned().collect(), may_be_another })
    }
}

/// By AgentWrit's rule, where `*` stands for any identifier. A scope that cannot be read may be anything.
fn may_cover(held: &ScopeSet, wanted: &ScopeSet) -> bool {
    let covers = |held: &Scope, wanted: &Scope| {
        let ([action, resource, identifier], asked) = (held.parts(), wanted.parts());
        [held.as_str(), wanted.as_str()].contains(&UNREADABLE)
            || held == wanted
            || identifier == "*" && asked.starts_with(&[action, resource])
    };
    wanted.iter().all(|wanted| held.iter().any(|held| covers(held, wanted)))
}
