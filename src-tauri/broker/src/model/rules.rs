//! The rules that a node inherits, and how the audit trail tells of rules.

use lanyard_api::GateDefinition;
use lanyard_policy::{Gate, RuleSource, Rules, Violation};

use super::node::Node;
use super::records::Records;
use super::tree::Tree;

/// Whether `rules` has each of `required`, and so allows no more.
pub(crate) fn has_all_rules(rules: &Rules, required: &Rules) -> bool {
    required.iter().all(|required| rules.iter().any(|rule| rule == required))
}

impl Tree {
    /// The rules of `node` and of every node above it, from the top.
    pub(crate) fn rules_above<'a>(&'a self, node: &'a Node) -> Vec<RuleSource<'a>> {
        let with_rules = self.authorities(node).filter(|node| !node.rules.is_empty());
        let mut sources: Vec<_> =
            with_rules.map(|node| RuleSource { node: Some(&node.id), rules: &node.rules }).collect();
        sources.reverse();
        sources
    }

    /// Whether this broker has members, and none of them could change the rule that was broken.
    pub(crate) fn needs_an_admin_to_change(&self, Violation { node, rule, .. }: &Violation) -> bool {
        let is_a_members = node.as_deref().and_then(|id| self.get(id)).is_some_and(|node| {
            let is_from_an_admin =
                node.registration().is_some_and(|app| app.admin_rules.iter().any(|it| it == rule));
            self.belongs_to_a_member(node) && !node.is_person() && !is_from_an_admin
        });
        !is_a_members && self.people().any(|person| person.is_member())
    }
}

impl Records {
    pub(crate) fn definition_of(&self, gate: &Gate) -> Option<&GateDefinition> {
        self.gates.get(gate.as_str()).map(|record| &record.definition)
    }

    /// What to add to the detail of an event that set or changed rules. Empty if they stay as they were.
    pub(crate) fn rules_change(&self, before: Option<&Rules>, after: Option<&Rules>) -> String {
        let none = Rules::default();
        match after.unwrap_or(&none) {
            after if after == before.unwrap_or(&none) => String::new(),
            after if after.is_empty() => ", and no longer any rules".into(),
            after => {
                let sentences: Vec<_> = after.iter().map(|rule| format!("“{rule}”")).collect();
                format!(", with the rules {}", self.mask_secrets(&sentences.join(", ")))
            }
        }
    }
}
