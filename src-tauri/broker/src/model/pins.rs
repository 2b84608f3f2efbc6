//! The definitions that a gate's read-only tools had when a person reviewed them.

use std::collections::BTreeMap;

/// Each map is from a tool's name to its definition as text.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct ToolPins {
    /// The read-only tools that have been listed since their review.
    pub pinned: BTreeMap<String, String>,
    /// Tools that are no longer read-only because they changed, as they were before.
    pub changed: BTreeMap<String, String>,
}

impl ToolPins {
    /// The pins after a save. A tool that stays read-only keeps its pin, so a save accepts no change unseen.
    pub(crate) fn after_save(mut self, read_only: &[String]) -> Self {
        self.pinned.retain(|tool, _| read_only.contains(tool));
        self.changed.retain(|tool, _| !read_only.contains(tool));
        self
    }
}
