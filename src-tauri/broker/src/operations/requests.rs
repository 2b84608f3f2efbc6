//! Lists the requests that wait for a person and those that have ended, and answers them.

use std::fmt::Display;
use std::sync::Arc;

use lanyard_api::{
    Answer, AnswerChoice, Answered, EndedRequest, EndedRequests, EventType, RecordedCall, RequestEnd,
    WaitingRequest, WaitingRequests,
};
use lanyard_policy::{Reason, Rules};

use super::call_record::prepare_call;
use crate::calls::{Lapse, Recorder, WAIT_SECONDS, WaitingList};
use crate::commit::{Draft, Priority, Store};
use crate::identity::Allowed;
use crate::identity::privilege::{Manage, View};
use crate::model::{Node, NodeId, Refusal, Request, RequestEnding, RequestPreview, Role, Snapshot};

const ENDED_LISTED: u32 = 50;

/// Operations on requests.
pub struct RequestOperations {
    pub(crate) store: Store,
    pub(crate) waiting: Arc<WaitingList>,
    pub(crate) recorder: Arc<Recorder>,
}

impl RequestOperations {
    /// Those that nobody has answered yet, oldest first.
    pub fn list_requests(&self, caller: &Allowed<View>) -> WaitingRequests {
        let at = self.store.snapshot();
        let mut open: Vec<_> = at
            .state
            .requests
            .values()
            .filter(|request| request.ending.is_none() && at.now < request.expires_at)
            .filter(|request| request.is_within(caller.subtree()))
            .collect();
        open.sort_by_key(|request| (request.asked_at, request.call_at));
        let views = open
            .into_iter()
            .filter_map(|request| waiting_view(request, self.waiting.has_call_for(&request.id), &at));
        WaitingRequests { requests: views.collect() }
    }

    /// The latest that were answered or have lapsed.
    pub async fn ended_requests(&self, caller: &Allowed<View>) -> Result<EndedRequests, Refusal> {
        self.store.catch_up().await;
        self.recorder.flush().await;
        let subtree = caller.subtree().clone();
        let reading = self.store.read_calls(caller.subtree(), move |reader, keys| {
            let mut ended = Vec::new();
            for (request, is_open) in reader.ended_requests(subtree.person(), ENDED_LISTED, keys)? {
                let call = reader.call(request.call_at, keys)?;
                ended.extend(ended_view(request, is_open, call));
            }
            Ok(ended)
        });
        let mut requests = reading.await?;
        for request in &mut requests {
            request.call.iter_mut().for_each(|call| prepare_call(call, &self.recorder, caller));
            // A call that is still there takes the answer itself.
            request.repeat_until = request.repeat_until.filter(|_| !self.waiting.has_call_for(&request.id));
        }
        Ok(EndedRequests { requests })
    }

    /// A waiting call hears the answer once it is committed. A request that has lapsed meanwhile gets no approval.
    pub async fn answer(
        &self,
        caller: &Allowed<Manage>,
        id: &str,
        answer: Answer,
    ) -> Result<Answered, Refusal> {
        let lifetime = self.store.config().lifetime("for_seconds", answer.for_seconds, WAIT_SECONDS)?;
        if answer.decision == AnswerChoice::Allow && answer.for_seconds.is_none() && !answer.rules.is_empty()
        {
            return Err(Refusal::invalid(
                "rules need for_seconds, since without it only this one call is allowed",
            )
            .hint("Say for how long calls like this are allowed, or leave the rules out"));
        }
        let asked = id.to_owned();
        let (id, waiting, subtree) = (id.to_owned(), self.waiting.clone(), caller.subtree().clone());
        let priority =
            if answer.decision == AnswerChoice::Deny { Priority::Urgent } else { Priority::Normal };
        let answering = caller.commit_as(priority, &self.store, move |draft, caller| {
            let answered_by = caller.node().actor().map(|actor| actor.name);
            let has_call = waiting.has_call_for(&id);
            let is_waiting = |request: &&Arc<Request>| {
                request.is_within(&subtree)
                    && request.ending.is_none()
                    && draft.now < request.expires_at
                    && (has_call || request.digest.is_some())
            };
            let request = Request::clone(
                draft.state().requests.get(&id).filter(is_waiting).ok_or_else(no_such_request)?,
            );
            let node_id = match answer.decision {
                AnswerChoice::Allow => Some(
                    allow(draft, request, answer.for_seconds.map(|_| lifetime), answer.rules, answered_by)?
                        .to_string(),
                ),
                AnswerChoice::Deny => {
                    draft.record(
                        request
                            .entry(EventType::ApprovalDenied, &format!("was denied by {}", draft.who()))
                            .denied(Reason::ApprovalDenied),
                    );
                    // An agent that was told to repeat its call must hear the answer when it does.
                    let is_open = request.was_kept || !has_call;
                    draft.put_request(
                        Request {
                            ending: Some(RequestEnding {
                                answered_by,
                                ..RequestEnding::new(RequestEnd::Denied, draft.now)
                            }),
                            ..request
                        },
                        is_open,
                    );
                    None
                }
            };
            Ok(Answered { decision: answer.decision, node_id })
        });
        match answering.await {
            Err(refusal) if refusal.reason == Reason::NotFound => {
                let request = self
                    .store
                    .read_calls(caller.subtree(), move |reader, keys| reader.request(&asked, keys))
                    .await?;
                let lapsed = request
                    .filter(|request| request.is_within(caller.subtree()))
                    .and_then(|request| request.ending)
                    .filter(|ending| ending.end == RequestEnd::Lapsed);
                Err(lapsed
                    .and_then(|ending| ending.cause)
                    .map_or(refusal, |cause| too_late(Reason::NotFound, cause)))
            }
            answered => answered,
        }
    }

    /// Closes the requests whose time has run out, and those whose calls were lost when the broker stopped.
    pub(crate) async fn close_overdue(&self) {
        let cause = |request: &Request, now| match request {
            Request { contents: None, .. } => Some("the broker stopped"),
            _ if now < request.expires_at => None,
            Request { digest: Some(_), .. } => Some("the time for which it is kept ran out"),
            _ => Some("nobody answered within 50 seconds"),
        };
        let at = self.store.snapshot();
        if at.state.requests.values().any(|request| cause(request, at.now).is_some()) {
            let closing = self.store.commit(move |draft| {
                let now = draft.now;
                draft.close_requests(|request, _| cause(request, now));
                Ok(())
            });
            // The next tidying tries again, and none of them can be answered or used meanwhile.
            let _ = closing.await;
        }
    }
}

/// Makes the approval. With no `for_seconds`, it is good for this call alone.
fn allow(
    draft: &mut Draft<'_>,
    request: Request,
    for_seconds: Option<i64>,
    rules: Rules,
    answered_by: Option<String>,
) -> Result<NodeId, Refusal> {
    check_not_too_late(&request, for_seconds.is_some(), &draft.snapshot())?;
    // It waits for the repeat of its call, which another agent of the app may make if the asker has ended.
    let waits_with = request.app.clone().filter(|_| request.digest.is_some() && for_seconds.is_none());
    let expires_at = match waits_with {
        Some(_) => request.expires_at,
        None => draft.now.plus_seconds(for_seconds.unwrap_or(WAIT_SECONDS)),
    };
    let role = Role::Approval {
        gate: request.gate.clone(),
        granted_to: waits_with.clone().unwrap_or_else(|| request.node_id.clone()),
        max_uses: for_seconds.is_none().then_some(1),
    };
    let node = draft.under_actor(Node::new(
        role,
        &request.agent_name,
        request.approval_scopes.clone(),
        draft.now,
    )?)?;
    let node =
        draft.put(Node { holder: Some(request.holder.clone()), expires_at: Some(expires_at), rules, ..node });

    let extent = for_seconds.map_or_else(|| "once".into(), |seconds| format!("for {seconds} s"));
    let rules = draft.state().records.rules_change(None, Some(&node.rules));
    let entry = request
        .entry(EventType::ApprovalGranted, &format!("was allowed by {}, {extent}{rules}", draft.who()));
    // Filed with the agent that asked, whoever answered.
    draft.record(entry.making(&node).with(|facts| {
        facts.app_id = request.app.as_ref().map(ToString::to_string);
        facts.person_id = request.person.as_ref().map(ToString::to_string);
    }));
    let end = if for_seconds.is_some() { RequestEnd::AllowedForATime } else { RequestEnd::AllowedOnce };
    let ending = RequestEnding {
        approval: Some(node.id.clone()),
        for_seconds,
        answered_by,
        ..RequestEnding::new(end, draft.now)
    };
    draft.put_request(Request { ending: Some(ending), ..request }, waits_with.is_some());
    Ok(node.id.clone())
}

fn check_not_too_late(request: &Request, is_for_a_time: bool, at: &Snapshot) -> Result<(), Refusal> {
    let asker = request.contents.as_ref().and_then(|contents| contents.lineage.get(&request.node_id));
    let (is_on, is_asker_live) = (
        at.is_switch_on_for(&request.gate, asker.map(Arc::as_ref)),
        at.state.tree.is_valid(&request.node_id, at.now),
    );
    match request.digest {
        None if !is_asker_live => Err(too_late(Reason::NotFound, Lapse::AgentEnded)),
        None if !is_on || at.switch_offs != request.switch_offs => {
            Err(too_late(Reason::Conflict, Lapse::SwitchedOff))
        }
        Some(_) if !is_on => {
            let at_gate = if at.switch().enabled { format!(" for {}", request.gate) } else { String::new() };
            Err(Refusal::new(
                Reason::Conflict,
                format!("nothing was allowed, because remediation is off{at_gate}"),
            )
            .hint("The request stays. Turn remediation on, and allow it then"))
        }
        Some(_) if is_for_a_time && !is_asker_live => {
            Err(Refusal::new(Reason::Conflict, "nothing was allowed, because the agent that asked has ended")
                .hint("Allow it once, and another agent of its app can make that exact call"))
        }
        _ => Ok(()),
    }
}

/// None for a request that cannot be kept, and whose call has gone.
fn waiting_view(request: &Request, has_call: bool, at: &Snapshot) -> Option<WaitingRequest> {
    let can_be_kept = request.digest.is_some();
    let contents = request.contents.as_ref().filter(|_| has_call || can_be_kept)?;
    let RequestPreview { arguments, headers, cut } = contents.preview.clone();
    let switch_ends = at.switch().until.filter(|_| !can_be_kept);
    Some(WaitingRequest {
        id: request.id.clone(),
        gate: request.gate.clone(),
        tool: request.tool().into(),
        node_id: request.node_id.to_string(),
        agent_name: request.agent_name.clone(),
        agent_id: request.holder.agent_id.clone(),
        task_id: request.holder.task_id.clone(),
        person: at.state.tree.name_of_person(request.person.as_deref()),
        truncated: !cut.is_empty(),
        arguments,
        headers,
        cut,
        asked_at: request.asked_at,
        expires_at: switch_ends.into_iter().fold(request.expires_at, Ord::min),
        kept: !has_call,
        similar: contents.similar.clone(),
    })
}

fn ended_view(request: Request, is_open: bool, call: Option<RecordedCall>) -> Option<EndedRequest> {
    let tool = request.tool().into();
    let RequestEnding { end, at, cause, approval, for_seconds, answered_by } = request.ending?;
    Some(EndedRequest {
        id: request.id,
        gate: request.gate,
        tool,
        node_id: request.node_id.to_string(),
        agent_name: request.agent_name,
        asked_at: request.asked_at,
        ended_at: at,
        end: end.into(),
        cause,
        answered_by,
        approval_id: approval.map(|id| id.to_string()),
        for_seconds,
        repeat_until: is_open.then_some(request.expires_at),
        call,
    })
}

fn too_late(reason: Reason, cause: impl Display) -> Refusal {
    Refusal::new(reason, format!("nothing was allowed, because the request has lapsed: {cause}"))
        .hint("The agent can ask again")
}

fn no_such_request() -> Refusal {
    Refusal::new(Reason::NotFound, "no waiting request has this id").hint(
        "It was answered or withdrawn, its time ran out, or its gate or the switch changed. The audit trail says which",
    )
}
