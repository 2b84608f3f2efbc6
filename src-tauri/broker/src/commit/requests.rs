//! Ends requests in the very commit that ends what they rest on, so that none can come back.

use std::sync::Arc;

use lanyard_api::{CredentialState, EventType, RequestEnd};
use lanyard_policy::Reason;

use super::draft::Draft;
use crate::model::{Ending, Node, Reach, Records, Request, RequestEnding, State, StateChange};

const AGENT_ENDED: &str = "the agent's credential ended, or its app was paused";

impl Draft<'_> {
    pub(crate) fn put_request(&mut self, request: Request, is_open: bool) {
        self.apply(StateChange::PutRequest { request: Arc::new(request), is_open });
    }

    /// An unanswered request lapses. One that was allowed loses its approval, if that is still unused.
    pub(crate) fn close_request(&mut self, request: &Request, cause: &str) {
        let lapsed = |what: &str| {
            request
                .entry(EventType::ApprovalLapsed, &format!("{what}: {cause}"))
                .denied(Reason::ApprovalLapsed)
        };
        let Some(ending) = &request.ending else {
            self.record(lapsed("got no answer"));
            let ending = RequestEnding {
                cause: Some(cause.into()),
                ..RequestEnding::new(RequestEnd::Lapsed, self.now)
            };
            return self.put_request(Request { ending: Some(ending), ..request.clone() }, false);
        };
        if let Some(id) = &ending.approval {
            let event = lapsed("was allowed, but its approval was not used");
            let ended = Ending { state: CredentialState::Revoked, at: self.now, cause: Some(event.cause()) };
            self.record(event);
            if let Some(approval) =
                self.tree().get(id).filter(|node| self.tree().is_live(node, self.now)).cloned()
            {
                self.put(Node { ended: Some(ended), ..Node::clone(&approval) });
            }
        }
        self.put_request(request.clone(), false);
    }

    /// Closes each open request for which `cause` gives one.
    pub(crate) fn close_requests(&mut self, cause: impl Fn(&Request, &State) -> Option<&'static str>) {
        for request in self.state().requests.clone().values() {
            if let Some(cause) = cause(request, self.state()) {
                self.close_request(request, cause);
            }
        }
    }

    pub(super) fn close_requests_within(&mut self, reach: &Reach) {
        self.close_requests(|request, State { tree, .. }| {
            let lineage = &request.contents.as_ref()?.lineage;
            let approval = request.ending.as_ref().and_then(|ending| tree.get(ending.approval.as_ref()?));
            if lineage.get(&request.node_id).is_some_and(|asker| reach.includes(lineage, asker)) {
                return Some(AGENT_ENDED);
            }
            approval.is_some_and(|approval| reach.includes(tree, approval)).then_some("it was revoked")
        });
    }

    pub(super) fn close_paused_requests(&mut self) {
        self.close_requests(|request, State { tree, .. }| {
            request.contents.as_ref()?.lineage.nodes().any(|node| tree.is_paused(node)).then_some(AGENT_ENDED)
        });
    }

    pub(super) fn close_requests_at_changed_gates(&mut self, before: &Records) {
        self.close_requests(|request, state| {
            let name = request.gate.as_str();
            state.records.gate_change(name, before.gates.get(name)?, &before.secrets)
        });
    }
}
