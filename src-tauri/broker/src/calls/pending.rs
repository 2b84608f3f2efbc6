//! One call that waits for a person: what they are shown, when it lapses, and what their answer makes.

use std::sync::Arc;

use lanyard_api::{EventType, WaitingRequest};
use lanyard_policy::Reason;

use super::edit::EditCall;
use super::request::RequestPreview;
use crate::commit::Draft;
use crate::model::{AuditEntry, Node, NodeId, Refusal, Role, Snapshot};
use crate::vault::random_hex;

/// Just under the minute after which MCP clients give up.
pub(crate) const WAIT_SECONDS: i64 = 50;

pub(crate) struct PendingRequest {
    pub view: WaitingRequest,
    pub call: EditCall,
    asker: Arc<Node>,
    /// How often the switch had been turned off when the question was asked.
    switch_offs: u64,
}

/// Why a request can no longer be allowed.
#[derive(Clone, Copy, PartialEq, Eq, strum::Display)]
pub(crate) enum Lapse {
    #[strum(to_string = "nobody answered within 50 seconds")]
    TimedOut,
    #[strum(to_string = "the agent's credential ended, or its app was paused")]
    AgentEnded,
    #[strum(transparent)]
    GateChanged(&'static str),
    #[strum(to_string = "remediation went off")]
    SwitchedOff,
    #[strum(to_string = "its caller withdrew it")]
    Withdrawn,
    #[strum(to_string = "an approval now covers it")]
    Covered,
    #[strum(to_string = "another token that came with it ended")]
    Refused,
}

impl PendingRequest {
    pub(crate) fn new(
        call: EditCall,
        asker: Arc<Node>,
        preview: RequestPreview,
        at: &Snapshot,
    ) -> Result<Self, Refusal> {
        let holder = asker.holder.clone().ok_or_else(|| Refusal::internal("an asker is not an agent"))?;
        if call.approval_scopes.iter().any(|scope| matches!(scope.parts(), [_, _, "*"])) {
            return Err(Refusal::internal("an approval would cover every tool"));
        }
        let [_, _, tool] = call.redacted_scope.parts();
        let view = WaitingRequest {
            id: random_hex::<8>()?,
            gate: call.presented.gate.clone(),
            tool: tool.into(),
            node_id: asker.id.to_string(),
            agent_name: asker.name.clone(),
            agent_id: holder.agent_id,
            task_id: holder.task_id,
            truncated: !preview.cut.is_empty(),
            arguments: preview.arguments,
            headers: preview.headers,
            cut: preview.cut,
            asked_at: at.now,
            expires_at: at.now.plus_seconds(WAIT_SECONDS),
        };
        Ok(Self { view, call, asker, switch_offs: at.switch_offs })
    }

    /// The waiting call and the person's answer both ask this, so they cannot disagree.
    pub(crate) fn lapse(&self, at: &Snapshot) -> Option<Lapse> {
        if at.now >= self.view.expires_at {
            Some(Lapse::TimedOut)
        } else if !at.state.tree.is_valid(&self.asker.id, at.now) {
            Some(Lapse::AgentEnded)
        } else if at.switch_offs != self.switch_offs || !at.switch().enabled {
            Some(Lapse::SwitchedOff)
        } else {
            self.call.gate.as_ref()?.why_stale(&at.state).map(Lapse::GateChanged)
        }
    }

    /// Makes the approval. With no `for_seconds`, it is good for this call alone.
    pub(crate) fn approve(&self, draft: &mut Draft<'_>, for_seconds: Option<i64>) -> Result<NodeId, Refusal> {
        let role = Role::Approval {
            gate: self.view.gate.clone(),
            granted_to: self.asker.id.clone(),
            max_uses: for_seconds.is_none().then_some(1),
        };
        let node = Node::new(role, &self.asker.name, self.call.approval_scopes.clone(), draft.now)?;
        let expires_at = Some(draft.now.plus_seconds(for_seconds.unwrap_or(WAIT_SECONDS)));
        let node = draft.put(Node { holder: self.asker.holder.clone(), expires_at, ..node });
        let extent = for_seconds.map_or_else(|| "once".into(), |seconds| format!("for {seconds} s"));
        draft.record(
            self.entry(EventType::ApprovalGranted, &format!("was allowed by an admin, {extent}"))
                .making(&node)
                .with(|facts| facts.app_id = self.asker.app.as_ref().map(ToString::to_string)),
        );
        Ok(node.id.clone())
    }

    pub(crate) fn deny(&self, draft: &mut Draft<'_>) {
        draft.record(
            self.entry(EventType::ApprovalDenied, "was denied by an admin").denied(Reason::ApprovalDenied),
        );
    }

    /// An audit event that says `what` happened to this request.
    pub(crate) fn entry(&self, event: EventType, what: &str) -> AuditEntry {
        let detail = format!("the request of {} for {} {what}", self.asker.name, self.call.redacted_scope);
        let entry = self.call.describe(AuditEntry::new(event, detail).about(&self.asker));
        entry.with(|facts| facts.request_id = Some(self.view.id.clone()))
    }
}
