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

    /// Pins the `listed` tools that are read-only. Those that differ from their pins are taken out of `read_only`,
    /// and returned. A name that is listed twice must be the same both times.
    pub(crate) fn compare(
        &mut self,
        read_only: &mut Vec<String>,
        listed: Vec<(String, String)>,
    ) -> Vec<String> {
        let mut changed = Vec::new();
        for (tool, definition) in listed {
            if read_only.contains(&tool)
                && *self.pinned.entry(tool.clone()).or_insert_with(|| definition.clone()) != definition
            {
                read_only.retain(|other| *other != tool);
                self.changed.extend(self.pinned.remove_entry(&tool));
                changed.push(tool);
            }
        }
        changed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tool_is_read_only_while_every_listing_matches_its_first() {
        for seed in 0..500 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let reviewed: Vec<String> = ('a'..='e').filter(|_| rng.bool()).map(String::from).collect();
            let (mut pins, mut read_only, mut history) = (ToolPins::default(), reviewed.clone(), Vec::new());
            for _ in 0..4 {
                let mut tool = |_| (rng.char('a'..='f').to_string(), (rng.u8(..5) == 0).to_string());
                let listed: Vec<_> = (0..4).map(&mut tool).collect();
                history.extend(listed.clone());
                pins.compare(&mut read_only, listed);
                pins = pins.after_save(&read_only);
            }
            for tool in ('a'..='f').map(String::from) {
                let seen: Vec<_> =
                    history.iter().filter(|(name, _)| *name == tool).map(|(_, it)| it).collect();
                let is_steady = seen.iter().all(|definition| *definition == seen[0]);
                assert_eq!(read_only.contains(&tool), reviewed.contains(&tool) && is_steady, "seed {seed}");
                let before = seen.first().copied().filter(|_| reviewed.contains(&tool) && !is_steady);
                assert_eq!(pins.changed.get(&tool), before, "seed {seed}");
            }
        }
    }
}
