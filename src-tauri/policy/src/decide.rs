//! The one decision about a call. Gates, edit checks, Inspect and "Could it…" all come here.

use crate::{
    Call, CallCredential, CallScopes, Mode, ReadOnly, Reason, RuleSource, Rules, Scope, ScopeSet, Target,
    Violation, covers,
};

/// All that a decision depends on besides the call.
#[derive(Clone, Copy, Debug)]
pub struct Context<'a> {
    /// Whether the remediation switch is on for this gate.
    pub switch_on: bool,
    /// The broker's mode.
    pub mode: Mode,
    /// The tools or routes that the gate lists as read-only.
    pub read_only: ReadOnly<'a>,
    /// Whether the gate asks a person about a mutating call that has no edit token.
    pub asks: bool,
    /// The gate's own rules.
    pub rules: Option<&'a Rules>,
}

/// What becomes of a call. `credential` is an index into [`Call::credentials`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Decision {
    /// The call may be sent.
    Allow {
        /// The credential that allows it.
        credential: usize,
        /// The index of the approval or grant that allows it, if that credential's own scopes do not.
        approval: Option<usize>,
    },
    /// The call waits for a person.
    Ask {
        /// The agent that asks.
        credential: usize,
    },
    /// The call is not sent.
    Refuse(Reason),
    /// The call is not sent, because an argument breaks a rule.
    Violate(Box<Violation>),
}

/// Allows a call, refuses it, or leaves it to a person.
pub fn decide(call: &Call<'_>, context: &Context<'_>) -> Decision {
    let needs = call.gate.call_scopes(&call.target.tool());
    let decision = if call.target.is_read_only(context.read_only) {
        decide_read(call, &needs, context.mode)
    } else {
        decide_edit(call, &needs, context)
    };
    // A caller who could not make the call anyway learns nothing of the rules, or of the disk.
    if call.target == Target::Visit || matches!(decision, Decision::Refuse(_)) {
        return decision;
    }
    // Every credential binds the call, and not only the one that allows it, so adding a token sheds no rule.
    let of_gate = context.rules.map(|rules| RuleSource { node: None, rules });
    let presented = call.credentials.iter().flat_map(CallCredential::rules).copied();
    let violation = call.findings.first_violation(of_gate.into_iter().chain(presented));
    violation.map_or(decision, |violation| Decision::Violate(violation.into()))
}

/// Whether `held` is enough for `wanted`. This is [`covers`], and the rule that whoever may edit with a tool
/// may also read with it.
pub fn permits(held: &ScopeSet, wanted: &Scope, mode: Mode) -> bool {
    match wanted.as_call() {
        Some((gate, Target::Read(tool))) => may_read(held, &gate.call_scopes(tool), mode),
        _ => holds(held, wanted, mode),
    }
}

/// A read needs neither the switch nor a use.
fn decide_read(call: &Call<'_>, needs: &CallScopes, mode: Mode) -> Decision {
    let allows = |credential: &CallCredential<'_>| match credential {
        CallCredential::Agent { rights, .. } | CallCredential::OtherNode(rights) => {
            may_read(rights.scopes, needs, mode)
                || call.target == Target::Visit
                    && rights.scopes.iter().any(|held| call.gate.is_named_in(held))
        }
        other => is_outside_edit_token(other),
    };
    match call.credentials.iter().position(allows) {
        Some(credential) => Decision::Allow { credential, approval: None },
        None => Decision::Refuse(Reason::InsufficientScope),
    }
}

/// The edit rule: the switch is on and the caller presents an edit token. Neither stands in for the other.
fn decide_edit(call: &Call<'_>, needs: &CallScopes, context: &Context<'_>) -> Decision {
    if !context.switch_on {
        return Decision::Refuse(Reason::RemediationDisabled);
    }
    let may_edit = |scopes: &ScopeSet| holds(scopes, &needs.edit, context.mode);
    let (mut reason, mut violation) = (Reason::NoEditScope, None);
    for (index, credential) in call.credentials.iter().enumerate() {
        let allow = |approval| Decision::Allow { credential: index, approval };
        let (rights, approvals) = match credential {
            CallCredential::Agent { rights, approvals } => (rights, approvals.as_slice()),
            CallCredential::OtherNode(rights) => (rights, [].as_slice()),
            other if is_outside_edit_token(other) => return allow(None),
            _ => continue,
        };
        if may_edit(rights.scopes) {
            match rights.uses_left {
                Some(0) => reason = Reason::UsesExhausted,
                _ => return allow(None),
            }
        }
        // What a person granted opens only the tools that the agent may read by itself.
        let approvals = if may_read(rights.scopes, needs, context.mode) { approvals } else { &[] };
        for (index, approval) in approvals.iter().enumerate().filter(|(_, it)| may_edit(it.scopes)) {
            match call.findings.first_violation(approval.rules.iter().copied()) {
                _ if approval.uses_left == Some(0) => reason = Reason::UsesExhausted,
                Some(broken) => violation = violation.or(Some(broken)),
                None => return allow(Some(index)),
            }
        }
    }
    match (asker(call, needs, context), violation) {
        (Some(credential), _) => Decision::Ask { credential },
        (None, Some(violation)) => Decision::Violate(violation.into()),
        (None, None) => Decision::Refuse(reason),
    }
}

/// The agent on whose behalf a person is asked: the first that may read with this tool.
fn asker(call: &Call<'_>, needs: &CallScopes, context: &Context<'_>) -> Option<usize> {
    // An approval names one tool, so nobody is asked about a call that only `*` would cover.
    let has_no_name = matches!(needs.edit.parts(), [_, _, "*"]);
    // A caller whose edit token is too narrow, used up or revoked has already had the person's answer.
    let was_answered = call
        .credentials
        .iter()
        .any(|credential| matches!(credential, CallCredential::OtherNode(_) | CallCredential::Ended));
    if !context.asks || has_no_name || was_answered {
        return None;
    }
    call.credentials.iter().position(|credential| {
        matches!(credential, CallCredential::Agent { rights, .. } if holds(rights.scopes, &needs.read, context.mode))
    })
}

/// An edit token from outside the tree has no scopes, and stands for the whole gate.
fn is_outside_edit_token(credential: &CallCredential<'_>) -> bool {
    match credential {
        CallCredential::SharedSecret => true,
        CallCredential::Outside(claims) => claims.say_edit(),
        _ => false,
    }
}

fn may_read(held: &ScopeSet, needs: &CallScopes, mode: Mode) -> bool {
    holds(held, &needs.read, mode) || holds(held, &needs.edit, mode)
}

fn holds(held: &ScopeSet, wanted: &Scope, mode: Mode) -> bool {
    held.iter().any(|scope| covers(scope, wanted, mode))
}

#[cfg(test)]
mod tests;
