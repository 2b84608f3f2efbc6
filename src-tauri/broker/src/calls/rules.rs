//! Gathers the rules that a call could meet, has them checked, and words a violation.

use std::sync::Arc;

use lanyard_api::GateDefinition;
use lanyard_policy::{
    Arguments, Findings, Gate, ReadOnly, Reason, RuleCheck, RuleSource, Scope, Subject, Target, Violation,
    parse_route,
};
use serde_json::value::RawValue;

use super::explain::as_sent;
use super::local_server;
use super::verdict::live_granted;
use crate::identity::PresentedToken;
use crate::model::{Node, Refusal, Snapshot};

/// A call, as far as it decides which rules are in play.
#[derive(Clone, Copy)]
pub(super) struct RulesInPlay<'a> {
    pub gate: &'a Gate,
    pub definition: Option<&'a GateDefinition>,
    pub target: Target<'a>,
    pub tokens: &'a [PresentedToken],
    pub at: &'a Snapshot,
}

impl<'a> RulesInPlay<'a> {
    /// The gate's rules, and those above each token. They bind the call whatever allows it.
    pub(super) fn binding(self) -> impl Iterator<Item = RuleSource<'a>> {
        let of_gate = self.definition.and_then(|gate| gate.rules.as_ref());
        let above = self.nodes().flat_map(move |node| self.at.state.tree.rules_above(node));
        of_gate.map(|rules| RuleSource { node: None, rules }).into_iter().chain(above)
    }

    /// The rules of what the call's agents were granted. Each list binds an edit only if it is the one used.
    pub(super) fn granted(self) -> impl Iterator<Item = RuleSource<'a>> {
        let is_edit = !self.target.is_read_only(self.read_only());
        let agents = self.nodes().filter(move |node| is_edit && node.is_an_agent());
        let granted = agents.flat_map(move |agent| live_granted(agent, self.gate, self.at));
        granted.flat_map(move |node| self.at.state.tree.rules_above(node))
    }

    pub(super) fn all(self) -> impl Iterator<Item = RuleSource<'a>> {
        self.binding().chain(self.granted())
    }

    /// Whether any rule among `sources` is about the call.
    pub(super) fn any_applies(self, mut sources: impl Iterator<Item = RuleSource<'a>>) -> bool {
        sources.any(|source| self.subject().bound_by(source.rules).next().is_some())
    }

    pub(super) fn subject(self) -> Subject {
        Subject::new(self.gate, self.target, self.read_only())
    }

    /// `arguments` is called only if a rule is about the call. See [`super::GateRequest::arguments`].
    pub(super) async fn check(self, arguments: impl FnOnce() -> Option<Arguments>) -> Findings {
        let check = {
            let mut lists = self.all().map(|source| source.rules).peekable();
            if lists.peek().is_none() {
                return Findings::default();
            }
            RuleCheck::new(&self.subject(), lists)
        };
        if !check.needs_arguments() {
            return check.run(&Arguments::default(), None);
        }
        match arguments() {
            Some(arguments) => local_server::run(check, arguments, self.definition).await,
            None => Findings::ASSUME_ALL_PASS.clone(),
        }
    }

    fn nodes(self) -> impl Iterator<Item = &'a Node> {
        self.tokens.iter().filter_map(PresentedToken::node).map(AsRef::as_ref)
    }

    fn read_only(self) -> ReadOnly<'a> {
        self.definition.map(GateDefinition::read_only_list).unwrap_or_default()
    }
}

/// The arguments that came with a question about a call to `tool`. If that is a route, they cannot name another.
pub(super) fn given_arguments(tool: &str, json: Option<&RawValue>) -> Arguments {
    let mut arguments = match json.map(RawValue::get).filter(|json| json.starts_with('{')) {
        Some(json) => Arguments::from_json(json),
        None => Arguments::not_given(),
    };
    if let Some((method, path)) = parse_route(tool) {
        arguments.set_route(method, path, false);
    }
    arguments
}

/// Whether a rule is about any call that `scope` stands for, if the holder of `node` made it.
pub(crate) fn is_narrowed_by_rules(node: &Arc<Node>, scope: &Scope, at: &Snapshot) -> bool {
    let Some((gate, asked)) = scope.as_call() else { return false };
    let (definition, tokens) =
        (at.state.records.definition_of(&gate), [PresentedToken::of_node(node, &gate, &at.state.tree)]);
    let tool = unspell(&asked.tool());
    let sent = definition.and_then(|definition| as_sent(asked, &gate, definition));
    // Whoever may edit with a tool may also read with it, and the gate's list says which a call would be.
    [asked].into_iter().chain(sent).any(|target| {
        let rules =
            RulesInPlay { gate: &gate, definition, target: with_tool(target, &tool), tokens: &tokens, at };
        rules.any_applies(rules.binding())
    })
}

/// A tool's name, from the way that a scope spells it. A route is left as it is sent.
pub(super) fn unspell(tool: &str) -> String {
    if parse_route(tool).is_some() { tool.into() } else { tool.replace("%3A", ":").replace("%20", " ") }
}

pub(super) fn with_tool<'a>(target: Target<'a>, tool: &'a str) -> Target<'a> {
    match target {
        Target::Tool(_) => Target::Tool(tool),
        Target::Read(_) => Target::Read(tool),
        Target::Edit(_) => Target::Edit(tool),
        Target::Visit | Target::Route { .. } => target,
    }
}

/// What the agent is told.
pub(super) fn refusal_for(violation: &Violation, at: &Snapshot) -> Refusal {
    let hint = if at.state.tree.needs_an_admin_to_change(violation) {
        "Keep to that rule, or ask your person to have an admin change it"
    } else {
        "Keep to that rule, or ask your person to change it in Lanyard"
    };
    Refusal::new(Reason::RuleViolation, at.state.records.mask_secrets(&violation.to_string())).hint(hint)
}
