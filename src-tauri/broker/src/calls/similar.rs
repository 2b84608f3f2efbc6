//! The rules that a person is offered, to allow calls like the one that waits.

use lanyard_policy::{RuleCheck, RuleSource, SimilarCalls, Subject};

use super::gate_config::GateConfig;
use super::local_server;
use super::request::GateRequest;

/// None unless the call passes them itself, which it may not if its path goes through a link, and they hold no secret.
pub(super) async fn suggest(gate: &GateConfig, request: &impl GateRequest) -> Option<SimilarCalls> {
    let arguments = request.arguments()?;
    let similar = SimilarCalls::of(&arguments)?;
    let SimilarCalls { rules, description } = &similar;
    // A glob escapes some characters, and the description others, so a secret could hide from a search of either.
    let globs = rules.iter().flat_map(|rule| rule.only.iter().flatten()).map(|glob| glob.replace('\\', ""));
    if globs.chain([description.clone()]).any(|text| request.redact(&text) != text) {
        return None;
    }
    let subject = Subject::new(&gate.name, request.target(), gate.definition().read_only_list());
    let findings =
        local_server::run(RuleCheck::new(&subject, [rules]), arguments, Some(gate.definition())).await;
    findings.first_violation([RuleSource { node: None, rules }]).is_none().then_some(similar)
}
