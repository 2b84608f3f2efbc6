//! Reads the record of calls, and deletes what has grown too old for it.

use std::sync::Arc;
use std::time::Duration;

use lanyard_api::{
    CallFilter, CallPage, CallSummary, NewCalls, RecordedCall, RuleTrial, RuleTrialPage, TriedCall,
};
use lanyard_policy::Reason;

use super::credentials::page_size;
use crate::calls::{Recorder, replay};
use crate::commit::Store;
use crate::identity::Allowed;
use crate::identity::privilege::{Privilege, Read, ReadOwn};
use crate::model::{CallerRole, Refusal, StateChange, Subtree, time_of_call};

const LONGEST_WAIT: Duration = Duration::from_secs(20);
/// A follower looks no more often than this, however many commits there are.
const PAUSE: Duration = Duration::from_millis(100);
const DEFAULT_PERIODS: u32 = 60;
const CALLS_IN_A_TRIAL: u32 = 1000;
/// A longer time would not fit in a date.
const MAX_DAYS: u64 = 36_500;
const DAY: u64 = 86_400;

/// Queries of the record of calls. A member or an app sees only their own.
pub struct CallRecordOperations {
    pub(crate) store: Store,
    pub(crate) recorder: Arc<Recorder>,
}

impl CallRecordOperations {
    /// One page, or one stretch of a search.
    pub async fn list_calls(
        &self,
        caller: &Allowed<ReadOwn>,
        filter: CallFilter,
    ) -> Result<CallPage, Refusal> {
        let (limit, filter) = (page_size(filter.limit), confined(caller, filter));
        self.recorder.flush().await;
        let mut page = self
            .store
            .read_calls(caller.subtree(), move |reader, keys| reader.call_page(&filter, limit, keys))
            .await?;
        page.calls.iter_mut().for_each(|call| prepare_call(call, &self.recorder, caller));
        Ok(page)
    }

    /// Waits a while for calls after the filter's cursor, or until `stop`.
    pub async fn new_calls(
        &self,
        caller: &Allowed<ReadOwn>,
        filter: CallFilter,
        stop: impl Future<Output = ()>,
    ) -> Result<NewCalls, Refusal> {
        let (limit, mut filter) = (page_size(filter.limit), confined(caller, filter));
        let mut give_up = std::pin::pin!(tokio::time::timeout(LONGEST_WAIT, stop));
        let mut progress = self.store.progress();
        if filter.after.is_none() {
            self.recorder.flush().await;
        }
        loop {
            progress.mark_unchanged();
            // The token may have ended during the wait.
            let at = self.store.snapshot();
            caller.recheck(&at.state.tree, at.now)?;
            let asked = filter.clone();
            let mut new = self
                .store
                .read_calls(caller.subtree(), move |reader, keys| reader.new_calls(&asked, limit, keys))
                .await?;
            new.calls.iter_mut().for_each(|call| prepare_call(call, &self.recorder, caller));
            if !new.calls.is_empty()
                || filter.after.is_none()
                || filter.q.is_some() && filter.after != Some(new.next)
            {
                return Ok(new);
            }
            filter.after = Some(new.next);
            tokio::select! {
                biased;
                _ = &mut give_up => return Ok(new),
                _ = progress.changed() => tokio::time::sleep(PAUSE).await,
            }
        }
    }

    /// Counts, in all and for each of `limit` periods.
    pub async fn call_summary(
        &self,
        caller: &Allowed<ReadOwn>,
        filter: CallFilter,
    ) -> Result<CallSummary, Refusal> {
        if filter.q.is_some() {
            return Err(Refusal::invalid("a summary does not take q").hint("Search with GET /v1/calls"));
        }
        let (periods, filter) = (
            page_size(filter.limit.filter(|&limit| limit > 0).or(Some(DEFAULT_PERIODS))),
            confined(caller, filter),
        );
        self.recorder.flush().await;
        let now = self.store.snapshot().now;
        self.store
            .read_calls(caller.subtree(), move |reader, _| reader.call_summary(&filter, periods, now))
            .await
    }

    /// One call.
    pub async fn show_call(&self, caller: &Allowed<ReadOwn>, id: &str) -> Result<RecordedCall, Refusal> {
        let unknown = || {
            Refusal::new(Reason::NotFound, "no call has this id")
                .hint("A read is listed once it has ended, and old calls are dropped")
        };
        let at = time_of_call(id).ok_or_else(unknown)?;
        self.recorder.flush().await;
        let found =
            self.store.read_calls(caller.subtree(), move |reader, keys| reader.call(at, keys)).await?;
        let is_own =
            |call: &RecordedCall| caller.subtree().covers(call.person_id.as_deref(), call.app_id.as_deref());
        let mut call = found.filter(is_own).ok_or_else(unknown)?;
        prepare_call(&mut call, &self.recorder, caller);
        Ok(call)
    }

    /// Only an admin may ask, since the answer depends on the links on the broker's disk.
    pub async fn try_rules(
        &self,
        caller: &Allowed<Read>,
        trial: RuleTrial,
    ) -> Result<RuleTrialPage, Refusal> {
        let RuleTrial { rules, gate, app_id, node_id, after } = trial;
        let filter = CallFilter { gate, app_id, node_id, after, ..CallFilter::default() };
        self.recorder.flush().await;
        let reading = self.store.read_calls(caller.subtree(), move |reader, keys| {
            reader.call_page(&filter, CALLS_IN_A_TRIAL, keys)
        });
        let (CallPage { calls, next, .. }, at) = (reading.await?, self.store.snapshot());
        let mut page = RuleTrialPage { looked_at: calls.len(), passed: 0, calls: Vec::new(), next };
        for mut call in calls {
            match replay(&call, &rules, &at).await {
                None => {}
                Some((None, None)) => page.passed += 1,
                Some((violation, doubt)) => {
                    self.recorder.mark_if_running(&mut call);
                    let (violation, doubt) = (violation.as_ref().map(Into::into), doubt.map(Into::into));
                    page.calls.push(TriedCall { call, violation, doubt });
                }
            }
            tokio::task::yield_now().await;
        }
        Ok(page)
    }

    pub(crate) async fn prune(&self) {
        self.recorder.flush().await;
        let before = self
            .store
            .clock()
            .read()
            .wall
            .plus_seconds(-(self.store.config().calls_days.min(MAX_DAYS) * DAY).cast_signed());
        while self
            .store
            .read_calls(&Subtree::Whole, move |reader, _| reader.has_calls_to_prune(before))
            .await
            .unwrap_or(false)
        {
            if self.store.apply(StateChange::PruneCalls { before }).await.is_err() {
                return;
            }
        }
    }
}

/// Readies a stored line for a caller. Members and auditors may not learn a gate's definition from it.
pub(super) fn prepare_call<P: Privilege>(call: &mut RecordedCall, recorder: &Recorder, caller: &Allowed<P>) {
    // A member has the secrets of their apps, and so could sign in as one.
    let role = match caller.role() {
        CallerRole::App if caller.node().person.is_some() => CallerRole::Member,
        role => role,
    };
    recorder.mark_if_running(call);
    // Why an upstream gave no answer can name its command or its address.
    let is_about_upstream =
        call.reason.is_some_and(|reason| reason.is_any_of(&[Reason::UpstreamFailed, Reason::UpstreamSilent]));
    if matches!(role, CallerRole::Member | CallerRole::Auditor) && is_about_upstream {
        call.error = Some("the gate's upstream gave no answer. An admin can see why".into());
    }
    if role == CallerRole::Member {
        call.secrets.clear();
    }
}

fn confined(caller: &Allowed<ReadOwn>, mut filter: CallFilter) -> CallFilter {
    caller.subtree().confine(&mut filter.person_id, &mut filter.app_id);
    CallFilter { q: filter.q.filter(|text| !text.is_empty()), ..filter }
}
