//! Lists the calls that wait for a person, and answers them.

use std::sync::Arc;

use lanyard_api::{Answer, AnswerChoice, Answered, EventType, WaitingRequests};
use lanyard_policy::Reason;

use crate::calls::{Lapse, PendingRequest, WAIT_SECONDS, WaitingList};
use crate::commit::{Priority, Store};
use crate::identity::Allowed;
use crate::identity::privilege::{Grant, Read};
use crate::model::{Refusal, StateChange};

/// Operations on waiting requests.
pub struct RequestOperations {
    pub(crate) store: Store,
    pub(crate) waiting: Arc<WaitingList>,
}

impl RequestOperations {
    /// Those that nobody has answered yet.
    pub fn list_requests(&self, _: &Allowed<Read>) -> WaitingRequests {
        WaitingRequests { requests: self.waiting.unanswered() }
    }

    /// The call hears the answer once it is committed. A request that has lapsed meanwhile gets no approval.
    pub async fn answer(
        &self,
        caller: &Allowed<Grant>,
        id: &str,
        answer: Answer,
    ) -> Result<Answered, Refusal> {
        let lifetime = self.store.config().lifetime("for_seconds", answer.for_seconds, WAIT_SECONDS)?;
        let request = self.waiting.claim(id).ok_or_else(no_such_request)?;
        let waiting = self.waiting.clone();
        let priority =
            if answer.decision == AnswerChoice::Deny { Priority::Urgent } else { Priority::Normal };
        let answered = caller.commit_as(priority, &self.store, move |draft, _| {
            let request_id = request.view.id.clone();
            let approval = match answer.decision {
                AnswerChoice::Allow => {
                    let withdrawn = (!waiting.is_waiting(&request_id)).then_some(Lapse::Withdrawn);
                    if let Some(lapse) = request.lapse(&draft.snapshot()).or(withdrawn) {
                        return Err(too_late(&request, lapse));
                    }
                    Some(request.approve(draft, answer.for_seconds.map(|_| lifetime))?)
                }
                AnswerChoice::Deny => {
                    request.deny(draft);
                    None
                }
            };
            let node_id = approval.as_ref().map(ToString::to_string);
            draft.apply(StateChange::AnswerRequest { request_id, approval });
            Ok(Answered { decision: answer.decision, node_id })
        });
        answered.await.inspect_err(|_| self.waiting.abandon(id))
    }
}

fn too_late(request: &PendingRequest, lapse: Lapse) -> Refusal {
    let reason = match lapse {
        Lapse::GateChanged(_) | Lapse::SwitchedOff => Reason::Conflict,
        _ => Reason::NotFound,
    };
    Refusal::new(reason, format!("nothing was allowed, because the request has lapsed: {lapse}"))
        .hint("The agent has been told, and can ask again")
        .audited(request.entry(EventType::ApprovalLapsed, &format!("was answered too late: {lapse}")))
}

fn no_such_request() -> Refusal {
    Refusal::new(Reason::NotFound, "no waiting request has this id").hint(
        "It was answered or withdrawn, its time ran out, or its gate or the switch changed. The audit trail says which",
    )
}
