//! How scopes narrow from one step of a chain to the next.

use crate::{Mode, Scope, ScopeSet, covers, permits};

/// What one step of a chain gave up.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Narrowing {
    /// The child's scopes that are a strict part of one of the parent's.
    pub narrowed: Vec<Scope>,
    /// The parent's scopes of which the child keeps nothing.
    pub dropped: Vec<Scope>,
}

impl Narrowing {
    /// Compares a child's scopes with its parent's.
    pub fn between(parent: &ScopeSet, child: &ScopeSet, mode: Mode) -> Self {
        let is_narrowed = |scope: &&Scope| {
            parent.iter().all(|held| held != *scope) && parent.iter().any(|held| covers(held, scope, mode))
        };
        let is_dropped =
            |held: &&Scope| !child.iter().any(|scope| covers(held, scope, mode) || covers(scope, held, mode));
        Self {
            narrowed: child.iter().filter(is_narrowed).cloned().collect(),
            dropped: parent.iter().filter(is_dropped).cloned().collect(),
        }
    }
}

/// The first of `steps`, counted from the top of a chain, that does not permit `wanted`.
pub fn given_up_at<'a>(
    steps: impl IntoIterator<Item = &'a ScopeSet>,
    wanted: &Scope,
    mode: Mode,
) -> Option<usize> {
    steps.into_iter().position(|held| !permits(held, wanted, mode))
}
