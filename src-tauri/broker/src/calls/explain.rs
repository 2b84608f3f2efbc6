//! What would become of a call, without one being made. Nothing here is spent or audited.

use std::sync::Arc;

use lanyard_api::{
    BindingRule, CallVerdict, Explanation, ExplanationQuestion, GateDefinition, GateKind, GateVerdict,
};
use lanyard_policy::{Context, Findings, Gate, Reason, RuleSource, Target, parse_route, permits};

use super::edit::tool_tag;
use super::rules::{RulesInPlay, given_arguments, unspell, with_tool};
use super::verdict::{Verdict, policy_context, timed_approval_scopes};
use crate::identity::PresentedToken;
use crate::model::{Config, Node, Snapshot};
use crate::vault::Keys;

/// The tools that `token` may read and edit with at `gate`, for Inspect.
pub(crate) fn explain_gate(gate: Gate, token: PresentedToken, config: &Config, at: &Snapshot) -> GateVerdict {
    let (fault, named) =
        (token.fault(), token.node().map(|node| tools_named(node, &gate, at)).unwrap_or_default());
    let tokens = [token];
    let definition = at.state.records.gates.get(gate.as_str()).map(|record| &record.definition);
    let now = policy_context(&gate, &tokens, definition, config, at);
    let refusal = |target: Target<'_>, context: &Context<'_>| match Verdict::of(
        &gate,
        &tokens,
        target,
        Findings::ASSUME_ALL_PASS,
        context,
        timed_approval_scopes,
        at,
    ) {
        Verdict::Allow(_) => None,
        Verdict::Ask(_) => Some(Reason::NoEditScope),
        Verdict::Refuse(reason) => Some(reason),
        Verdict::Violate(_) => Some(Reason::RuleViolation),
    };
    let explain = |target: fn(&str) -> Target<'_>, if_none_covered: Reason| {
        // A tool is listed even while the switch or a spent limit stops it.
        let is_covered = |tool: &str| {
            matches!(
                refusal(target(tool), &Context { switch_on: true, ..now }),
                None | Some(Reason::UsesExhausted)
            )
        };
        let tools: Vec<String> = match is_covered("*") {
            true => vec!["*".into()],
            false => named.iter().filter(|tool| is_covered(tool)).cloned().collect(),
        };
        let refusals: Option<Vec<Reason>> = tools.iter().map(|tool| refusal(target(tool), &now)).collect();
        let refusal = refusals.map(|all| all.first().copied().or(fault).unwrap_or(if_none_covered));
        CallVerdict { tools, refusal: refusal.map(|reason| reason.nearest_in_first_release().into()) }
    };
    let read = explain(|tool| Target::Read(tool), Reason::InsufficientScope);
    // Nobody is asked about `*` itself, so a name that no scope or approval holds stands in for it.
    let would_ask = read.tools.iter().map(|tool| if tool == "*" { "?" } else { tool }).any(|tool| {
        matches!(
            Verdict::of(
                &gate,
                &tokens,
                Target::Edit(tool),
                Findings::ASSUME_ALL_PASS,
                &now,
                timed_approval_scopes,
                at
            ),
            Verdict::Ask(_)
        )
    });
    let edit = explain(|tool| Target::Edit(tool), Reason::NoEditScope);
    let in_play = RulesInPlay { gate: &gate, definition, target: Target::Edit("*"), tokens: &tokens, at };
    let mut rules = Vec::new();
    for RuleSource { node, rules: added } in in_play.all().filter(|_| !read.tools.is_empty()) {
        let here = added.iter().filter(|rule| rule.gate.as_ref().is_none_or(|named| *named == gate));
        rules.extend(here.map(|rule| BindingRule::new(node, rule)));
    }
    GateVerdict { gate, read, edit, would_ask, rules }
}

/// Whether the holder of `node` could use `scope` now. The caller fills in `given_up_at`.
pub(crate) async fn explain_scope(
    node: Arc<Node>,
    ExplanationQuestion { scope, arguments }: &ExplanationQuestion,
    config: &Config,
    keys: &Keys,
    at: &Snapshot,
) -> Explanation {
    let allowed = Explanation {
        allowed: true,
        reason: None,
        would_ask: false,
        approval_id: None,
        given_up_at: None,
        violation: None,
        rules: Vec::new(),
    };
    let refused =
        |reason: Reason| Explanation { allowed: false, reason: Some(reason.into()), ..allowed.clone() };
    if let Some(reason) = at.state.tree.why_invalid(&node, at.now) {
        return refused(reason);
    }
    let Some((gate, target)) = scope.as_call() else {
        return if permits(&node.scopes, scope, config.mode) {
            allowed
        } else {
            refused(Reason::InsufficientScope)
        };
    };
    let definition = at.state.records.gates.get(gate.as_str()).map(|record| &record.definition);
    let (tokens, name) = ([PresentedToken::of_node(&node, &gate, &at.state.tree)], gate);
    let target = definition.and_then(|gate| as_sent(target, &name, gate)).unwrap_or(target);
    let (tag, needed) = (tool_tag(&target.tool(), keys), name.call_scopes(&target.tool()).edit.into());
    let approves = |approval| {
        let scopes = timed_approval_scopes(approval)?;
        let is_for_this_tool =
            approval.gate() == Some(&name) && scopes.iter().any(|scope| scope.as_str().ends_with(&tag));
        Some(if is_for_this_tool { &needed } else { scopes })
    };
    let tool = unspell(&target.tool());
    let in_play =
        RulesInPlay { gate: &name, definition, target: with_tool(target, &tool), tokens: &tokens, at };
    let findings = match arguments {
        Some(json) => in_play.check(|| Some(given_arguments(&tool, Some(json)))).await,
        None => Findings::ASSUME_ALL_PASS.clone(),
    };
    let mut explanation = match Verdict::of(
        &name,
        &tokens,
        target,
        &findings,
        &policy_context(&name, &tokens, definition, config, at),
        approves,
        at,
    ) {
        Verdict::Allow(grounds) => {
            Explanation { approval_id: grounds.approval.map(|approval| approval.id.to_string()), ..allowed }
        }
        Verdict::Ask(_) => Explanation { would_ask: true, ..refused(Reason::NoEditScope) },
        Verdict::Refuse(reason) => refused(reason),
        Verdict::Violate(violation) => {
            Explanation { violation: Some(violation.as_ref().into()), ..refused(Reason::RuleViolation) }
        }
    };
    let used = explanation.approval_id.as_ref().and_then(|id| at.state.tree.get(id));
    let subject = in_play.subject();
    for source in in_play.binding().chain(used.into_iter().flat_map(|node| at.state.tree.rules_above(node))) {
        explanation
            .rules
            .extend(subject.bound_by(source.rules).map(|rule| BindingRule::new(source.node, rule)));
    }
    explanation
}

/// The real call of the tool that `asked` names. The gate's list says whether that reads or edits, whichever the
/// question said. None if there is no such call, or the gate has no list yet.
pub(super) fn as_sent<'a>(asked: Target<'a>, name: &Gate, gate: &'a GateDefinition) -> Option<Target<'a>> {
    let (Target::Read(tool) | Target::Edit(tool)) = asked else { return None };
    if gate.kind == GateKind::Http {
        let (method, path) = parse_route(tool)?;
        return Some(Target::Route { method, path, may_override_method: false });
    }
    let is_a_method = ["resources/", "prompts/", "completion/"].iter().any(|start| tool.starts_with(start));
    // A scope spells some names differently from the list.
    let scope = name.call_scopes(tool).read;
    let listed = gate.read_only.as_ref()?.iter().find(|listed| name.call_scopes(listed).read == scope);
    (tool != "*" && !is_a_method).then_some(Target::Tool(listed.map_or(tool, String::as_str)))
}

/// The tools at `gate` that the node's scopes, approvals or grants name, each once.
fn tools_named(node: &Node, gate: &Gate, at: &Snapshot) -> Vec<String> {
    let approved = at.state.tree.granted(node).flat_map(|approval| approval.scopes.iter());
    let mut tools = Vec::new();
    for scope in node.scopes.iter().chain(approved).filter(|scope| gate.is_named_in(scope)) {
        let [_, _, tool] = scope.parts();
        if !tools.iter().any(|listed| listed == tool) {
            tools.push(tool.to_owned());
        }
    }
    tools
}
