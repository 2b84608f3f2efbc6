//! Calls that wait for a person. They live in memory alone: a restart drops the call, and so the question.

use std::sync::Arc;
use std::time::Duration;

use lanyard_api::{Answer, AnswerChoice, Answered, EventType, Time, WaitingRequest, WaitingRequests};
use lanyard_policy::Reason;
use parking_lot::Mutex;
use serde_json::Value;
use tokio::sync::oneshot;

use super::authorize::Calls;
use super::rule::EditCall;
use crate::commit::Draft;
use crate::identity::Allowed;
use crate::identity::privilege::{Grant, Read};
use crate::model::{AuditEntry, Node, NodeId, Refusal, Role, Snapshot, Tree};
use crate::vault::random_hex;

/// Just under the minute after which MCP clients give up.
const WAIT_SECONDS: i64 = 50;
/// The wait goes by the wall clock, which wakes nobody.
const TICK: Duration = Duration::from_millis(250);
const MAX_FOR_ONE_AGENT: usize = 8;
const MAX_IN_ALL: usize = 256;
const MAX_ARGUMENT_BYTES: usize = 64 * 1024;

#[derive(Default)]
pub struct Waiting(Mutex<Vec<Waiter>>);

struct Waiter {
    request: WaitingRequest,
    call: EditCall,
    asker: Arc<Node>,
    /// Takes the approval's node, or none for a denial.
    answer: oneshot::Sender<Option<NodeId>>,
}

/// A place in the queue. A caller that hangs up drops it, and so withdraws the question.
struct Place<'a> {
    broker: &'a Calls,
    id: String,
    because: &'static str,
}

impl Calls {
    pub fn requests(&self, _: &Allowed<Read>) -> WaitingRequests {
        WaitingRequests { requests: self.waiting.0.lock().iter().map(|w| w.request.clone()).collect() }
    }

    pub async fn answer(
        &self,
        caller: &Allowed<Grant>,
        id: &str,
        answer: Answer,
    ) -> Result<Answered, Refusal> {
        let lifetime = self.store.config().lifetime("for_seconds", answer.for_seconds, WAIT_SECONDS)?;
        let waiter = self.waiting.take(id).ok_or_else(no_such_request)?;
        caller
            .commit(&self.store, move |draft, _| {
                let approval = match answer.decision {
                    AnswerChoice::Allow => {
                        Some(waiter.grant(draft, lifetime, answer.for_seconds.is_none())?)
                    }
                    AnswerChoice::Deny => {
                        let entry = waiter.entry(EventType::ApprovalDenied, "was denied by an admin");
                        draft.record(entry.denied(Reason::ApprovalDenied));
                        None
                    }
                };
                let node_id = approval.as_ref().map(ToString::to_string);
                // Safe before the commit: the call is judged again behind it, and fails if this does.
                let _ = waiter.answer.send(approval);
                Ok(Answered { decision: answer.decision, node_id })
            })
            .await
    }

    /// The approval that was given to this call, or none if an earlier request's answer covers it too.
    pub(crate) async fn ask(
        &self,
        call: &EditCall,
        asker: Arc<Node>,
        arguments: Value,
    ) -> Result<Option<NodeId>, Refusal> {
        let (answer, mut answered) = oneshot::channel();
        let request = describe(call, &asker, arguments, self.store.snapshot().now)?;
        let (id, expires_at) = (request.id.clone(), request.expires_at);
        let waiter = Waiter { request, call: call.clone(), asker: asker.clone(), answer };
        let asked = waiter.entry(EventType::ApprovalRequested, "waits for a person's answer");
        let mut progress = self.store.progress();
        self.waiting.join(waiter).map_err(|refusal| self.store.audit_refusal(refusal))?;
        let mut place = Place { broker: self, id, because: "its caller withdrew it" };
        self.store
            .commit(move |draft| {
                draft.record(asked);
                Ok(())
            })
            .await?;

        loop {
            let snapshot = self.store.snapshot();
            if let Some(because) = self.why_lapsed(call, &asker, expires_at, &snapshot) {
                place.because = because;
                return Err(lapsed(because));
            }
            match call.judge(self.store.config(), self.store.keys(), &snapshot) {
                Err(refusal) if refusal.reason == Reason::NoEditScope => {}
                outcome => {
                    place.because =
                        if outcome.is_ok() { "an approval now covers it" } else { "remediation went off" };
                    return outcome.map(|_| None).map_err(|refusal| self.store.audit_refusal(refusal));
                }
            }
            drop(snapshot);
            tokio::select! {
                biased;
                answer = &mut answered => return match answer {
                    Ok(None) => Err(denied()),
                    Ok(approval) => Ok(approval),
                    Err(_) => Err(lapsed("the answer came too late")),
                },
                _ = tokio::time::timeout(TICK, progress.changed()) => {}
            }
        }
    }

    fn why_lapsed(
        &self,
        call: &EditCall,
        asker: &Node,
        expires_at: Time,
        at: &Snapshot,
    ) -> Option<&'static str> {
        if at.now >= expires_at {
            Some("nobody answered within 50 seconds")
        } else if !is_live(asker, &at.state.tree, at.now) {
            Some("the agent's credential ended")
        } else if call.has_gate_changed(&at.state) {
            Some("the gate was changed")
        } else {
            None
        }
    }
}

impl Waiting {
    fn join(&self, waiter: Waiter) -> Result<(), Refusal> {
        let mut waiters = self.0.lock();
        let own = waiters.iter().filter(|other| other.request.agent_id == waiter.request.agent_id).count();
        if own >= MAX_FOR_ONE_AGENT || waiters.len() >= MAX_IN_ALL {
            let detail = format!(
                "the limit is {MAX_FOR_ONE_AGENT} waiting requests for an agent, and {MAX_IN_ALL} in all"
            );
            return Err(Refusal::new(Reason::RateLimited, detail)
                .hint("Wait for your person to answer the earlier ones")
                .audited(waiter.entry(EventType::EditRefused, "was refused: too many are waiting")));
        }
        waiters.push(waiter);
        Ok(())
    }

    fn take(&self, id: &str) -> Option<Waiter> {
        self.0.lock().extract_if(.., |waiter| waiter.request.id == id).next()
    }
}

impl Waiter {
    fn grant(&self, draft: &mut Draft<'_>, lifetime: i64, is_for_one_call: bool) -> Result<NodeId, Refusal> {
        if self.answer.is_closed()
            || draft.now >= self.request.expires_at
            || !is_live(&self.asker, draft.tree(), draft.now)
        {
            return Err(
                no_such_request().audited(self.entry(EventType::ApprovalLapsed, "was answered too late"))
            );
        }
        let role = Role::Approval {
            gate: self.request.gate.clone(),
            granted_to: self.asker.id.clone(),
            max_uses: is_for_one_call.then_some(1),
        };
        let node = Node::new(role, &self.asker.name, self.call.scope.clone().into(), draft.now)?;
        let expires_at = Some(draft.now.plus_seconds(lifetime));
        let node = draft.put(Node { holder: self.asker.holder.clone(), expires_at, ..node });
        let extent = if is_for_one_call { "once".into() } else { format!("for {lifetime} s") };
        draft.record(
            self.entry(EventType::ApprovalGranted, &format!("was allowed by an admin, {extent}"))
                .making(&node)
                .with(|facts| facts.app_id = self.asker.app.as_ref().map(ToString::to_string)),
        );
        Ok(node.id.clone())
    }

    fn entry(&self, event: EventType, what: &str) -> AuditEntry {
        let entry = AuditEntry::new(
            event,
            format!("the request of {} for {} {what}", self.asker.name, self.call.scope),
        );
        let entry = self.call.locate(entry.about(&self.asker));
        entry.with(|facts| facts.request_id = Some(self.request.id.clone()))
    }
}

impl Drop for Place<'_> {
    fn drop(&mut self) {
        if let Some(waiter) = self.broker.waiting.take(&self.id) {
            let entry = waiter.entry(EventType::ApprovalLapsed, &format!("got no answer: {}", self.because));
            self.broker.store.record_soon(entry);
        }
    }
}

fn describe(call: &EditCall, asker: &Node, arguments: Value, now: Time) -> Result<WaitingRequest, Refusal> {
    let holder = asker.holder.clone().ok_or_else(|| Refusal::internal("an asker is not an agent"))?;
    let mut text = arguments.to_string();
    let truncated = text.len() > MAX_ARGUMENT_BYTES;
    text.truncate(text.floor_char_boundary(MAX_ARGUMENT_BYTES));
    text.shrink_to_fit();
    let [_, _, tool] = call.scope.parts();
    Ok(WaitingRequest {
        id: random_hex::<8>()?,
        gate: call.showing.gate.clone(),
        tool: tool.into(),
        node_id: asker.id.to_string(),
        agent_name: asker.name.clone(),
        agent_id: holder.agent_id,
        task_id: holder.task_id,
        arguments: serde_json::value::to_raw_value(&if truncated { text.into() } else { arguments })
            .map_err(Refusal::internal)?,
        headers: Default::default(),
        cut: Vec::new(),
        truncated,
        asked_at: now,
        expires_at: now.plus_seconds(WAIT_SECONDS),
    })
}

fn is_live(node: &Node, tree: &Tree, now: Time) -> bool {
    tree.get(&node.id).is_some_and(|node| node.is_live(now))
}

fn denied() -> Refusal {
    Refusal::new(Reason::ApprovalDenied, "your person denied this call")
        .hint("Do not repeat it. Ask them what they would like instead")
}

fn lapsed(because: &str) -> Refusal {
    Refusal::new(
        Reason::ApprovalLapsed,
        format!("this call needs your person's approval, and got none: {because}"),
    )
    .hint("Ask them to watch Requests in Lanyard, or to hand over an edit token, and then call again")
}

fn no_such_request() -> Refusal {
    Refusal::new(Reason::NotFound, "no waiting request has this id")
        .hint("It was answered or withdrawn, or its time ran out. List the waiting requests again")
}
