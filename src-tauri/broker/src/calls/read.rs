//! Decides about a read-only call. It is answered from memory, and leaves an audit event only if it is refused.

use lanyard_api::EventType;
use lanyard_policy::{Findings, Reason};

use super::caller::Caller;
use super::gate_config::{GateConfig, stale_call};
use super::permit::AllowedCall;
use super::request::GateRequest;
use super::rules::refusal_for;
use super::verdict::{Verdict, policy_context};
use crate::commit::Store;
use crate::model::{AuditEntry, Refusal};

pub(crate) fn allow_read(
    caller: &Caller,
    gate: &GateConfig,
    request: &impl GateRequest,
    findings: &Findings,
    store: &Store,
) -> Result<AllowedCall, Refusal> {
    let at = store.snapshot();
    let presented = caller.presented.recheck(store.keys(), &at);
    let token = presented.require_valid()?;
    if let Some(cause) = gate.why_stale(&at.state) {
        return Err(stale_call(cause));
    }
    let context = policy_context(&gate.name, &presented.tokens, Some(gate.definition()), store.config(), &at);
    let scope = || presented.gate.call_scopes(&request.redact(&request.target().tool())).read;
    let lacks_scope = |reason| {
        Refusal::new(reason, format!("the token lacks the scope {}", scope()))
            .hint("Ask your person to connect you to this gate in Lanyard")
    };
    let refusal = match Verdict::of(
        &presented.gate,
        &presented.tokens,
        request.target(),
        findings,
        &context,
        |_| None,
        &at,
    ) {
        Verdict::Allow(grounds) => return Ok(AllowedCall { presented, grounds, switch_offs: None }),
        Verdict::Violate(violation) => refusal_for(&violation, &at),
        Verdict::Refuse(reason) => lacks_scope(reason),
        Verdict::Ask(_) => lacks_scope(Reason::InsufficientScope),
    };
    let entry = token.describe(AuditEntry::new(EventType::ScopeViolation, &refusal.detail));
    Err(refusal.audited(entry.scope(&scope().into()).resource(presented.route)))
}
