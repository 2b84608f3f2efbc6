//! The calls that wait for a person. Their requests are in the committed state, and only the waiting is here.

use std::sync::Arc;
use std::time::Duration;

use lanyard_api::{EventType, RequestEnd, Time};
use lanyard_policy::Reason;
use parking_lot::Mutex;
use tokio::runtime::Handle;

use super::asking::WAIT_SECONDS;
use super::edit::EditCall;
use super::request::GateRequest;
use super::verdict::is_switch_on_for;
use crate::commit::{Draft, Priority, Store};
use crate::model::{
    AuditEntry, Node, NodeId, Refusal, Request, RequestEnding, RequestPreview, Snapshot, StateChange,
};

/// The time limit goes by the wall clock, which wakes nobody.
const TICK: Duration = Duration::from_millis(250);
const MAX_FOR_ONE_AGENT: usize = 8;
const MAX_FOR_ONE_APP: usize = 64;
const MAX_IN_ALL: usize = 256;

#[derive(Default)]
pub(crate) struct WaitingList(Mutex<Vec<Waiter>>);

struct Waiter {
    /// When its call arrived, which no other call shares.
    call_at: Time,
    asker: Arc<Node>,
    /// None until its request is in a commit.
    request_id: Option<String>,
    ending: Option<RequestEnding>,
}

/// A call's place on the list. Dropping it, as a caller that hangs up does, keeps or ends a request with no answer.
pub(super) struct Wait {
    list: Arc<WaitingList>,
    store: Store,
    runtime: Handle,
    call_at: Time,
    asker: Arc<Node>,
    lapse: Lapse,
}

/// Why a call waits no longer.
#[derive(Clone, Copy, PartialEq, Eq, strum::Display)]
pub(crate) enum Lapse {
    #[strum(to_string = "nobody answered within 50 seconds")]
    TimedOut,
    #[strum(to_string = "the agent's credential ended, or its app was paused")]
    AgentEnded,
    #[strum(to_string = "remediation went off")]
    SwitchedOff,
    #[strum(to_string = "its caller withdrew it")]
    Withdrawn,
    #[strum(to_string = "its call was refused")]
    Refused,
}

impl WaitingList {
    pub(crate) fn has_call_for(&self, request_id: &str) -> bool {
        self.0.lock().iter().any(|waiter| waiter.request_id.as_deref() == Some(request_id))
    }

    /// Tells each call whose request a commit has ended.
    pub(crate) fn deliver_endings(&self, committed: &[StateChange]) {
        for change in committed {
            if let StateChange::PutRequest { request, .. } = change {
                let mut waiters = self.0.lock();
                for waiter in
                    waiters.iter_mut().filter(|waiter| waiter.request_id.as_ref() == Some(&request.id))
                {
                    waiter.ending = waiter.ending.take().or_else(|| request.ending.clone());
                }
            }
        }
    }

    pub(super) fn enter(
        self: &Arc<Self>,
        store: &Store,
        call: &EditCall,
        asker: Arc<Node>,
    ) -> Result<Wait, Refusal> {
        let mut waiters = self.0.lock();
        let agent_id = asker.subject();
        let own = waiters.iter().filter(|other| other.asker.subject() == agent_id);
        let of_its_app = waiters.iter().filter(|other| other.asker.app == asker.app);
        if own.count() >= MAX_FOR_ONE_AGENT
            || of_its_app.count() >= MAX_FOR_ONE_APP
            || waiters.len() >= MAX_IN_ALL
        {
            let detail = format!(
                "the limit is {MAX_FOR_ONE_AGENT} waiting requests for an agent, {MAX_FOR_ONE_APP} for an app, and {MAX_IN_ALL} in all"
            );
            let entry = AuditEntry::new(
                EventType::EditRefused,
                format!("{} was refused: too many are waiting", call.redacted_scope),
            );
            let refusal = Refusal::new(Reason::RateLimited, detail)
                .hint("Wait for your person to answer the earlier ones");
            return Err(store.audit_refusal(refusal.audited(call.describe(entry.about(&asker)))));
        }
        let call_at = call.presented.call.at();
        waiters.push(Waiter { call_at, asker: asker.clone(), request_id: None, ending: None });
        Ok(Wait {
            list: self.clone(),
            store: store.clone(),
            runtime: Handle::current(),
            call_at,
            asker,
            lapse: Lapse::Withdrawn,
        })
    }

    /// None if that call has gone.
    fn with_waiter<T>(&self, call_at: Time, change: impl FnOnce(&mut Waiter) -> T) -> Option<T> {
        self.0.lock().iter_mut().find(|waiter| waiter.call_at == call_at).map(change)
    }

    /// Keeps or ends a request whose call has gone, unless it was answered or another call waits on it.
    fn leave(&self, draft: &mut Draft<'_>, request_id: &str, lapse: Lapse) {
        let request = draft.state().requests.get(request_id).filter(|request| request.ending.is_none());
        let Some(request) = request.filter(|_| !self.has_call_for(request_id)).cloned() else { return };
        if request.digest.is_none() {
            draft.close_request(&request, &lapse.to_string());
        } else if !request.was_kept {
            // It is kept from when its call gives up, which may be before that call's wait is over.
            let unused_wait = draft.now.seconds_until(request.asked_at.plus_seconds(WAIT_SECONDS)).max(0);
            let request = Request {
                was_kept: true,
                expires_at: request.expires_at.plus_seconds(-unused_wait),
                ..Request::clone(&request)
            };
            let what = format!(
                "is kept until {}, though its call gave up: {lapse}",
                request.expires_at.whole_second()
            );
            draft.record(request.entry(EventType::ApprovalKept, &what));
            draft.put_request(request, true);
        }
    }
}

impl Wait {
    /// Asks, and gives the approval that was made for this call. None if something else now allows it.
    pub(super) async fn ask(
        &mut self,
        call: &mut EditCall,
        sent: &impl GateRequest,
        preview: RequestPreview,
    ) -> Result<Option<NodeId>, Refusal> {
        let mut progress = self.store.progress();
        let (request, began) = self.make_request(call.clone(), preview).await?;
        call.request_id = Some(request.id.clone());
        loop {
            let at = self.store.snapshot();
            if let Some(ending) = request
                .ending
                .clone()
                .or_else(|| self.list.with_waiter(self.call_at, |waiter| waiter.ending.clone())?)
            {
                return answer(ending);
            }
            // If it has left the state, its ending is about to be delivered.
            if at.state.requests.get(&request.id).is_some_and(|now| now.ending.is_none()) {
                call.check_new_rules(sent, &at).await;
                match self.is_still_needed(call, &request, &began, &at) {
                    Ok(true) => {}
                    Ok(false) => return Ok(None),
                    Err((lapse, refusal)) => {
                        self.lapse = lapse;
                        return Err(self.store.audit_refusal(refusal));
                    }
                }
            }
            let _ = tokio::time::timeout(TICK, progress.changed()).await;
        }
    }

    async fn make_request(
        &self,
        call: EditCall,
        preview: RequestPreview,
    ) -> Result<(Request, Began), Refusal> {
        let (list, call_at, asker) = (self.list.clone(), self.call_at, self.asker.clone());
        let asking = self.store.commit_as(Priority::Normal, self.asker.app.as_deref(), move |draft| {
            // What would have ended the request may have come while this was queued.
            let at = draft.snapshot();
            call.asker(draft.config, draft.keys, &at)?;
            let request = call.ask(draft, &asker, preview)?;
            let joined = list.with_waiter(call_at, |waiter| waiter.request_id = Some(request.id.clone()));
            joined.ok_or_else(|| lapsed(&Lapse::Withdrawn.to_string()))?;
            Ok((request, Began { at: at.now, switch_offs: at.switch_offs }))
        });
        asking.await
    }

    /// Whether the call must still wait for an answer, or else why it gives up.
    fn is_still_needed(
        &self,
        call: &EditCall,
        request: &Request,
        began: &Began,
        at: &Snapshot,
    ) -> Result<bool, (Lapse, Refusal)> {
        if at.now >= began.at.plus_seconds(WAIT_SECONDS) {
            let is_kept = request.digest.is_some() && at.now < request.expires_at;
            return Err((
                Lapse::TimedOut,
                if is_kept { kept(request.expires_at) } else { lapsed(&Lapse::TimedOut.to_string()) },
            ));
        }
        if !at.state.tree.is_valid(&self.asker.id, at.now) {
            return Err((Lapse::AgentEnded, lapsed(&Lapse::AgentEnded.to_string())));
        }
        if at.switch_offs != began.switch_offs || !is_switch_on_for(&request.gate, &call.presented.tokens, at)
        {
            return Err((Lapse::SwitchedOff, call.refusal(&call.presented, Reason::RemediationDisabled, at)));
        }
        let asker = call.asker(self.store.config(), self.store.keys(), at);
        asker.map(|asker| asker.is_some()).map_err(|refusal| (Lapse::Refused, refusal))
    }
}

/// The moment at which a call began to wait.
struct Began {
    at: Time,
    switch_offs: u64,
}

impl Drop for Wait {
    fn drop(&mut self) {
        let waiter = self.list.0.lock().extract_if(.., |waiter| waiter.call_at == self.call_at).next();
        let Some(Waiter { request_id: Some(id), ending: None, asker, .. }) = waiter else { return };
        let (list, store, lapse) = (self.list.clone(), self.store.clone(), self.lapse);
        self.runtime.spawn(async move {
            let leave = move |draft: &mut Draft<'_>| {
                list.leave(draft, &id, lapse);
                Ok(())
            };
            // If this cannot be saved, the request is closed when its time runs out.
            let _ = store.commit_as(Priority::Normal, asker.app.as_deref(), leave).await;
        });
    }
}

fn answer(RequestEnding { end, cause, approval, .. }: RequestEnding) -> Result<Option<NodeId>, Refusal> {
    match end {
        RequestEnd::AllowedOnce | RequestEnd::AllowedForATime => Ok(approval),
        RequestEnd::Covered => Ok(None),
        RequestEnd::Denied => Err(Refusal::new(Reason::ApprovalDenied, "your person denied this call")
            .hint("Do not repeat it. Ask them what they would like instead")),
        RequestEnd::Lapsed => Err(lapsed(&cause.unwrap_or_default())),
    }
}

fn lapsed(cause: &str) -> Refusal {
    Refusal::new(
        Reason::ApprovalLapsed,
        format!("this call needs your person's approval, and got none: {cause}"),
    )
    .hint("Ask them to watch Requests in Lanyard, or to hand over an edit token, and then call again")
}

fn kept(until: Time) -> Refusal {
    let detail = format!(
        "this call needs your person's approval, and has none yet. Its request is kept until {}",
        until.whole_second()
    );
    Refusal::new(Reason::ApprovalLapsed, detail).hint(
        "Repeat the same call later, with exactly the same arguments. It will run if they have allowed it. \
         If your token expires first, a new agent of the same app can repeat it",
    )
}
