//! Decides about a read-only call. It is answered from memory, and leaves an audit event only if it is refused.

use lanyard_api::EventType;
use lanyard_policy::Reason;

use super::caller::Caller;
use super::gate_config::{GateConfig, stale_call};
use super::permit::AllowedCall;
use super::request::GateRequest;
use super::verdict::{Verdict, policy_context};
use crate::commit::Store;
use crate::model::{AuditEntry, Refusal};

pub(crate) fn allow_read(
    caller: &Caller,
    gate: &GateConfig,
    request: &impl GateRequest,
    store: &Store,
) -> Result<AllowedCall, Refusal> {
    let at = store.snapshot();
    let presented = caller.presented.recheck(store.keys(), &at);
    let token = presented.require_valid()?;
    if let Some(cause) = gate.why_stale(&at.state) {
        return Err(stale_call(cause));
    }
    let context = policy_context(Some(gate.definition()), store.config(), &at);
    let reason =
        match Verdict::of(&presented.gate, &presented.tokens, request.target(), &context, |_| None, &at) {
            Verdict::Allow(grounds) => return Ok(AllowedCall { presented, grounds, switch_offs: None }),
            Verdict::Refuse(reason) => reason,
            Verdict::Ask(_) => Reason::InsufficientScope,
        };
    let scope = presented.gate.call_scopes(&request.redact(&request.target().tool())).read;
    let detail = format!("the token lacks the scope {scope}");
    let entry = token.describe(AuditEntry::new(EventType::ScopeViolation, &detail));
    Err(Refusal::new(reason, detail)
        .hint("Ask your person to connect you to this gate in Lanyard")
        .audited(entry.scope(&scope.into()).resource(presented.route)))
}
