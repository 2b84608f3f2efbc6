//! The list of calls that wait for a person. It lives in memory alone: a restart drops each call, and so its question.

use std::sync::Arc;
use std::time::Duration;

use lanyard_api::{EventType, WaitingRequest};
use lanyard_policy::Reason;
use parking_lot::Mutex;
use tokio::sync::oneshot;

use super::pending::{Lapse, PendingRequest};
use crate::commit::{Priority, Store};
use crate::model::{NodeId, Refusal, StateChange};

/// The time limit goes by the wall clock, which wakes nobody.
const TICK: Duration = Duration::from_millis(250);
const MAX_FOR_ONE_AGENT: usize = 8;
const MAX_FOR_ONE_APP: usize = 64;
const MAX_IN_ALL: usize = 256;

#[derive(Default)]
pub(crate) struct WaitingList(Mutex<Vec<Waiter>>);

struct Waiter {
    request: Arc<PendingRequest>,
    /// An answer is on its way to the writer, so no other counts.
    is_claimed: bool,
    /// Takes the approval's id, or none for a denial.
    answer: oneshot::Sender<Option<NodeId>>,
}

/// Takes a request off the list when its call stops waiting, for whatever reason, such as a caller that hangs up.
struct WaitGuard<'a> {
    list: &'a WaitingList,
    store: &'a Store,
    id: &'a str,
    lapse: Lapse,
}

impl WaitingList {
    /// Oldest first.
    pub(crate) fn unanswered(&self) -> Vec<WaitingRequest> {
        self.0
            .lock()
            .iter()
            .filter(|waiter| !waiter.is_claimed)
            .map(|waiter| waiter.request.view.clone())
            .collect()
    }

    /// Reserves a request for one answer. Its call goes on waiting until that answer is committed.
    pub(crate) fn claim(&self, id: &str) -> Option<Arc<PendingRequest>> {
        let mut waiters = self.0.lock();
        let waiter = waiters.iter_mut().find(|waiter| waiter.request.view.id == id && !waiter.is_claimed)?;
        waiter.is_claimed = true;
        Some(waiter.request.clone())
    }

    pub(crate) fn is_waiting(&self, id: &str) -> bool {
        self.0.lock().iter().any(|waiter| waiter.request.view.id == id)
    }

    /// Ends the wait of a request whose answer was not committed.
    pub(crate) fn abandon(&self, id: &str) {
        self.remove(id);
    }

    /// Wakes each call that a commit has answered.
    pub(crate) fn deliver_answers(&self, committed: &[StateChange]) {
        for change in committed {
            if let StateChange::AnswerRequest { request_id, approval } = change
                && let Some(waiter) = self.remove(request_id)
            {
                // The caller may have just hung up.
                let _ = waiter.answer.send(approval.clone());
            }
        }
    }

    /// Gives the approval that was made for this call, or none if the answer to an earlier request covers it too.
    pub(crate) async fn wait_for_answer(
        &self,
        store: &Store,
        request: PendingRequest,
    ) -> Result<Option<NodeId>, Refusal> {
        let request = Arc::new(request);
        let (answer, mut answered) = oneshot::channel();
        let mut progress = store.progress();
        self.add(Waiter { request: request.clone(), is_claimed: false, answer })
            .map_err(|refusal| store.audit_refusal(refusal))?;
        let mut guard = WaitGuard { list: self, store, id: &request.view.id, lapse: Lapse::Withdrawn };
        let asked = request.entry(EventType::ApprovalRequested, "waits for a person's answer");
        store
            .commit_as(Priority::Normal, request.call.presented.app(), move |draft| {
                draft.record(asked);
                Ok(())
            })
            .await?;

        loop {
            if let Some((lapse, outcome)) = end_of_wait(store, &request) {
                guard.lapse = lapse;
                return outcome.map(|()| None).map_err(|refusal| store.audit_refusal(refusal));
            }
            tokio::select! {
                biased;
                answer = &mut answered => return match answer {
                    Ok(Some(approval)) => Ok(Some(approval)),
                    Ok(None) => Err(denied()),
                    Err(_) => Err(lapsed("the answer came too late, or could not be saved")),
                },
                _ = tokio::time::timeout(TICK, progress.changed()) => {}
            }
        }
    }

    fn add(&self, waiter: Waiter) -> Result<(), Refusal> {
        let mut waiters = self.0.lock();
        let own = waiters.iter().filter(|other| other.request.view.agent_id == waiter.request.view.agent_id);
        let app = waiter.request.call.presented.app();
        let of_its_app = waiters.iter().filter(|other| other.request.call.presented.app() == app);
        if own.count() >= MAX_FOR_ONE_AGENT
            || of_its_app.count() >= MAX_FOR_ONE_APP
            || waiters.len() >= MAX_IN_ALL
        {
            let detail = format!(
                "the limit is {MAX_FOR_ONE_AGENT} waiting requests for an agent, {MAX_FOR_ONE_APP} for an app, and {MAX_IN_ALL} in all"
            );
            return Err(Refusal::new(Reason::RateLimited, detail)
                .hint("Wait for your person to answer the earlier ones")
                .audited(waiter.request.entry(EventType::EditRefused, "was refused: too many are waiting")));
        }
        waiters.push(waiter);
        Ok(())
    }

    fn remove(&self, id: &str) -> Option<Waiter> {
        self.0.lock().extract_if(.., |waiter| waiter.request.view.id == id).next()
    }
}

impl Drop for WaitGuard<'_> {
    fn drop(&mut self) {
        // The answer to a claimed request leaves its own audit event.
        if let Some(waiter) = self.list.remove(self.id).filter(|waiter| !waiter.is_claimed) {
            let what = format!("got no answer: {}", self.lapse);
            self.store.record_soon(waiter.request.entry(EventType::ApprovalLapsed, &what));
        }
    }
}

/// Why the call need wait no longer, and whether it goes on. None if it still needs its answer.
fn end_of_wait(store: &Store, request: &PendingRequest) -> Option<(Lapse, Result<(), Refusal>)> {
    let (at, call) = (store.snapshot(), &request.call);
    match request.lapse(&at) {
        Some(lapse @ Lapse::SwitchedOff) => {
            Some((lapse, Err(call.refusal(&call.presented, Reason::RemediationDisabled))))
        }
        Some(lapse) => Some((lapse, Err(lapsed(&lapse.to_string())))),
        None => match call.asker(store.config(), store.keys(), &at) {
            Ok(Some(_)) => None,
            Ok(None) => Some((Lapse::Covered, Ok(()))),
            Err(refusal) => Some((Lapse::Refused, Err(refusal))),
        },
    }
}

fn denied() -> Refusal {
    Refusal::new(Reason::ApprovalDenied, "your person denied this call")
        .hint("Do not repeat it. Ask them what they would like instead")
}

fn lapsed(cause: &str) -> Refusal {
    Refusal::new(
        Reason::ApprovalLapsed,
        format!("this call needs your person's approval, and got none: {cause}"),
    )
    .hint("Ask them to watch Requests in Lanyard, or to hand over an edit token, and then call again")
}
