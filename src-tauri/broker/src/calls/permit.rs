//! The proof that a request was allowed, and the authority that must last for as long as it is in flight.

use std::sync::Arc;

use lanyard_policy::Reason;

use super::caller::PresentedTokens;
use super::gate_config::GateConfig;
use super::open_call::OpenCall;
use super::verdict::{Grounds, is_switch_on_for};
use crate::commit::Store;
use crate::identity::PresentedToken;
use crate::model::{Refusal, Snapshot};

/// A request that was judged and allowed. Only the broker makes one, and forwarding consumes it.
#[must_use]
pub struct Permit<R> {
    pub(super) request: R,
    pub(super) authority: Authority,
}

/// What a call in flight rests on.
///
/// It ends when its credential, approval or grant ends, when any other token that came with it is revoked or paused, when its
/// gate is removed, and for a mutating call when the switch goes off. It outlasts a renewal, the use that it
/// spent, a replaced secret and a new definition of its gate.
#[derive(Clone)]
pub struct Authority {
    pub(super) store: Store,
    pub(super) gate: GateConfig,
    pub(super) allowed: Arc<AllowedCall>,
}

/// A call as it was at the moment when it was allowed.
pub(crate) struct AllowedCall {
    pub presented: PresentedTokens,
    pub grounds: Grounds,
    /// For a mutating call, how often the switch had been turned off.
    pub switch_offs: Option<u64>,
}

impl<R> Permit<R> {
    /// The request to send, and the authority to watch while it is sent and answered.
    pub fn into_parts(self) -> (R, Authority) {
        (self.request, self.authority)
    }
}

impl Authority {
    /// Resolves when the authority ends, with what to tell the caller.
    pub async fn ended(&self) -> Refusal {
        self.store.first_failure(|at| self.check_at(at)).await
    }

    /// The call's line in the record. It is written once this authority is dropped, if not before.
    pub fn call(&self) -> &OpenCall {
        &self.allowed.presented.call
    }

    /// Whether it still holds.
    pub fn check(&self) -> Result<(), Refusal> {
        self.check_at(&self.store.snapshot())
    }

    fn check_at(&self, at: &Snapshot) -> Result<(), Refusal> {
        let AllowedCall { presented, grounds, switch_offs } = &*self.allowed;
        if self.gate.current_record(&at.state).is_none() {
            return Err(cut_off(Reason::NotFound, "its gate was removed"));
        }
        // The count shows a switch that went off and on again between two checks.
        if switch_offs.is_some_and(|offs| {
            offs != at.switch_offs || !is_switch_on_for(&presented.gate, &presented.tokens, at)
        }) {
            return Err(cut_off(Reason::RemediationDisabled, "the remediation switch went off"));
        }
        let fault = |token: &PresentedToken| token.recheck(&presented.gate, self.store.keys(), at).fault();
        // Revoking an agent also stops a call that it made with an edit token.
        let mut others = presented.tokens.iter().filter(|token| token.is_valid()).filter_map(fault);
        if let Some(reason) = fault(&grounds.token)
            .or_else(|| others.find(|reason| matches!(reason, Reason::TokenRevoked | Reason::TokenPaused)))
        {
            return Err(cut_off(reason, "its token is no longer live"));
        }
        match grounds.approval.as_ref().filter(|node| !at.state.tree.is_valid(&node.id, at.now)) {
            Some(grant) if grant.is_grant() => Err(cut_off(Reason::NoEditScope, "its grant ended")),
            // An approval for one call was spent by this very call.
            Some(approval) if approval.max_uses().is_none() => {
                Err(cut_off(Reason::ApprovalLapsed, "its approval ended"))
            }
            _ => Ok(()),
        }
    }
}

fn cut_off(reason: Reason, cause: &str) -> Refusal {
    Refusal::new(reason, format!("the call was cut off: {cause}"))
        .hint("The upstream may have acted on it already. Ask your person before you repeat it")
}
