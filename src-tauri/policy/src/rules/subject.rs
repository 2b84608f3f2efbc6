//! Which calls a rule is about.

use super::rule::{CallKind, CheckedRule, Rule, Rules};
use crate::{Gate, ReadOnly, Target, parse_route};

/// A call, as a rule's `gate`, `tools` and `calls` see it.
#[derive(Clone, Debug)]
pub struct Subject {
    gate: Gate,
    tool: Tool,
    pub(super) kind: CallKind,
}

#[derive(Clone, Debug)]
enum Tool {
    /// A handshake or a list of tools, which no rule is about.
    None,
    /// A question about every tool.
    Every,
    Named(String),
    /// The method, a space and the path.
    Route(String),
    /// The upstream may take another method than the one that was sent, so it could be any route, and a read.
    Overridden,
}

impl Subject {
    /// A call to `target`, at a gate that lists `read_only`.
    pub fn new(gate: &Gate, target: Target<'_>, read_only: ReadOnly<'_>) -> Self {
        let route = |(method, path): (&str, &str)| Tool::Route(format!("{method} {path}"));
        let tool = match target {
            Target::Visit => Tool::None,
            Target::Route { may_override_method: true, .. } => Tool::Overridden,
            Target::Route { method, path, .. } => route((method, path)),
            Target::Read("*") | Target::Edit("*") => Tool::Every,
            Target::Tool(tool) | Target::Read(tool) | Target::Edit(tool) => {
                parse_route(tool).map_or_else(|| Tool::Named(tool.into()), route)
            }
        };
        let kind = if target.is_read_only(read_only) { CallKind::Read } else { CallKind::Edit };
        Self { gate: gate.clone(), tool, kind }
    }

    /// Those of `rules` that are about this call.
    pub fn bound_by<'a>(&self, rules: &'a Rules) -> impl Iterator<Item = &'a Rule> {
        rules.checked().iter().filter(|rule| self.is_about(rule)).map(|checked| &checked.rule)
    }

    pub(super) fn is_about(&self, CheckedRule { rule, tools, .. }: &CheckedRule) -> bool {
        let is_of_kind = rule.calls.is_none_or(|kind| kind == self.kind);
        rule.gate.as_ref().is_none_or(|gate| *gate == self.gate)
            && match (&self.tool, tools) {
                (Tool::None, _) => false,
                (Tool::Overridden, _) => true,
                (Tool::Every, _) | (_, None) => is_of_kind,
                (Tool::Named(name), Some(tools)) => {
                    is_of_kind
                        && (rule.tools.iter().flatten().any(|tool| tool == name) || tools.text.matches(name))
                }
                (Tool::Route(route), Some(tools)) => is_of_kind && tools.matches_route(route),
            }
    }
}
