//! How a call makes a request to a person, or repeats one, and what its running does to that request.

use std::sync::Arc;

use lanyard_api::{CallOutcome, EventType, RequestEnd};

use super::caller::PresentedTokens;
use super::edit::EditCall;
use super::verdict::Grounds;
use crate::commit::Draft;
use crate::identity::PresentedToken;
use crate::model::{Node, Refusal, Request, RequestContents, RequestEnding, RequestPreview};
use crate::vault::random_hex;

/// Just under the minute after which MCP clients give up.
pub(crate) const WAIT_SECONDS: i64 = 50;
/// Past this, an app's requests still wait, but lapse with their calls.
const MAX_KEPT_FOR_AN_APP: usize = 32;

impl EditCall {
    /// The open request that this call repeats, which may have its answer already, or else a new one.
    pub(super) fn ask(
        &self,
        draft: &mut Draft<'_>,
        asker: &Node,
        preview: RequestPreview,
    ) -> Result<Request, Refusal> {
        let repeated = draft.state().requests.values().find(|request| {
            request.is_repeated_by(asker, self.digest.as_ref(), draft.tree(), draft.now)
                && draft.now < request.expires_at
        });
        let request = match repeated {
            Some(request) => Request { call_at: self.presented.call.at(), ..Request::clone(request) },
            None => {
                let request = self.new_request(draft, asker, preview)?;
                draft.record(request.entry(EventType::ApprovalRequested, "waits for a person's answer"));
                request
            }
        };
        self.presented.call.change(|line| line.call.waiting_request_id = Some(request.id.clone()));
        if request.ending.is_none() {
            // Nothing is sent while it waits, so that is what a crash makes of it.
            self.presented.call.write_ahead(draft, CallOutcome::Cancelled);
            draft.put_request(request.clone(), true);
        }
        Ok(request)
    }

    /// Now that the call runs, closes its own request, and any that it repeats.
    pub(super) fn settle_requests(
        &self,
        draft: &mut Draft<'_>,
        presented: &PresentedTokens,
        grounds: &Grounds,
    ) {
        let approval = grounds.approval.as_ref().map(|node| node.id.clone());
        let agent = presented.caller().and_then(PresentedToken::node).filter(|node| node.is_an_agent());
        for request in draft.state().requests.clone().values() {
            let is_repeated = agent.is_some_and(|agent| {
                request.is_repeated_by(agent, self.digest.as_ref(), draft.tree(), draft.now)
            });
            if !is_repeated && self.request_id.as_ref() != Some(&request.id) {
                continue;
            }
            presented.call.change(|line| line.call.waiting_request_id = Some(request.id.clone()));
            let request = Request { call_at: presented.call.at(), ..Request::clone(request) };
            match &request.ending {
                None => {
                    let cause = grounds.approval.as_ref().map_or_else(
                        || "an edit token".into(),
                        |node| format!("the {} {}", node.kind(), node.id),
                    );
                    draft.record(
                        request.entry(EventType::ApprovalGranted, &format!("was covered by {cause}")),
                    );
                    let ending = RequestEnding {
                        cause: Some(cause),
                        approval: approval.clone(),
                        ..RequestEnding::new(RequestEnd::Covered, draft.now)
                    };
                    draft.put_request(Request { ending: Some(ending), ..request }, false);
                }
                Some(ending) if ending.end == RequestEnd::Denied => {}
                Some(ending) if ending.approval == approval => draft.put_request(request, false),
                Some(_) => draft.close_request(&request, "the call ran without it"),
            }
        }
    }

    fn new_request(
        &self,
        draft: &Draft<'_>,
        asker: &Node,
        preview: RequestPreview,
    ) -> Result<Request, Refusal> {
        let holder = asker.holder.clone().ok_or_else(|| Refusal::internal("an asker is not an agent"))?;
        if self.approval_scopes.iter().any(|scope| matches!(scope.parts(), [_, _, "*"])) {
            return Err(Refusal::internal("an approval would cover every tool"));
        }
        let kept =
            draft.state().requests.values().filter(|other| other.digest.is_some() && other.app == asker.app);
        let digest = self.digest.filter(|_| asker.app.is_some() && kept.count() < MAX_KEPT_FOR_AN_APP);
        let keep_seconds =
            self.gate.as_ref().and_then(|gate| gate.definition().keep_requests).filter(|_| digest.is_some());
        Ok(Request {
            id: random_hex::<8>()?,
            gate: self.presented.gate.clone(),
            scope: self.redacted_scope.clone(),
            route: self.presented.route.into(),
            approval_scopes: self.approval_scopes.clone(),
            node_id: asker.id.clone(),
            agent_name: asker.name.clone(),
            holder,
            app: asker.app.clone(),
            person: asker.person.clone(),
            asked_at: draft.now,
            expires_at: draft.now.plus_seconds(WAIT_SECONDS + i64::from(keep_seconds.unwrap_or(0))),
            digest,
            was_kept: false,
            call_at: self.presented.call.at(),
            ending: None,
            switch_offs: draft.snapshot().switch_offs,
            contents: Some(Arc::new(RequestContents::new(
                preview,
                self.similar.clone(),
                draft.tree().authorities(asker).cloned().collect(),
            ))),
        })
    }
}
