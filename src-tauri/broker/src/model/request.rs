//! A request to a person, from the moment that a call makes it until nothing more can come of it.

use std::collections::BTreeMap;
use std::sync::Arc;

use lanyard_api::{EventType, RequestEnd, Time};
use lanyard_policy::{Gate, Scope, ScopeSet, SimilarCalls};
use serde_json::value::RawValue;

use super::actor::Subtree;
use super::audit::AuditEntry;
use super::call_line::call_id;
use super::node::{Holder, Node, NodeId};
use super::tree::Tree;
use crate::vault::Digest;

#[derive(Clone)]
pub(crate) struct Request {
    pub id: String,
    pub gate: Gate,
    /// The call's scope, with secrets redacted from the tool's name.
    pub scope: Scope,
    pub route: String,
    /// What an approval of it holds.
    pub approval_scopes: ScopeSet,
    pub node_id: NodeId,
    pub agent_name: String,
    pub holder: Holder,
    pub app: Option<NodeId>,
    pub person: Option<NodeId>,
    pub asked_at: Time,
    pub expires_at: Time,
    /// Stands for the exact call. Only a request that has one can outlast its call.
    pub digest: Option<Digest>,
    /// One of its calls has given up waiting.
    pub was_kept: bool,
    /// When its latest call arrived, which names that call's line.
    pub call_at: Time,
    pub ending: Option<RequestEnding>,
    /// How often the switch had been turned off when it was made. It is not stored.
    pub switch_offs: u64,
    /// None once it has been loaded, unless it is open and has a digest.
    pub contents: Option<Arc<RequestContents>>,
}

/// The part of a request that is large, and never changes.
pub(crate) struct RequestContents {
    pub preview: RequestPreview,
    pub similar: Option<SimilarCalls>,
    /// The asker and all above it, as they were. A revocation must reach the request after they have left memory.
    pub lineage: Tree,
}

/// All that a request will send, for a person to read. It holds no secret.
#[derive(Clone)]
pub struct RequestPreview {
    /// The arguments, with numbers as they were written.
    pub arguments: Box<RawValue>,
    /// The headers, by name.
    pub headers: BTreeMap<String, String>,
    /// A JSON pointer to each value that was too long to show whole.
    pub cut: Vec<String>,
}

#[derive(Clone)]
pub(crate) struct RequestEnding {
    pub end: RequestEnd,
    pub at: Time,
    pub cause: Option<String>,
    pub approval: Option<NodeId>,
    pub for_seconds: Option<i64>,
    /// The name of who answered.
    pub answered_by: Option<String>,
}

impl Request {
    pub(crate) fn tool(&self) -> &str {
        let [_, _, tool] = self.scope.parts();
        tool
    }

    pub(crate) fn is_within(&self, subtree: &Subtree) -> bool {
        subtree.covers(self.person.as_deref(), self.app.as_deref())
    }

    /// Whether `agent`, which may read this tool, repeats this request by making the call with `digest`.
    pub(crate) fn is_repeated_by(
        &self,
        agent: &Node,
        digest: Option<&Digest>,
        tree: &Tree,
        now: Time,
    ) -> bool {
        // A revoked asker's request has been closed, so one that is not live has expired or was released.
        let has_taken_over = || {
            agent.app == self.app && !tree.get(&self.node_id).is_some_and(|asker| tree.is_live(asker, now))
        };
        digest.is_some() && self.digest.as_ref() == digest && (agent.id == self.node_id || has_taken_over())
    }

    /// An audit event that says `what` happened to it.
    pub(crate) fn entry(&self, event: EventType, what: &str) -> AuditEntry {
        let detail = format!("the request of {} for {} {what}", self.agent_name, self.scope);
        AuditEntry::new(event, detail).scope(&self.scope.clone().into()).resource(&self.route).with(|facts| {
            facts.node_id = Some(self.node_id.to_string());
            facts.app_id = self.app.as_ref().map(ToString::to_string);
            facts.person_id = self.person.as_ref().map(ToString::to_string);
            facts.agent_id = Some(self.holder.agent_id.clone());
            facts.task_id = Some(self.holder.task_id.clone());
            facts.orch_id = Some(self.holder.orch_id.clone());
            facts.request_id = Some(self.id.clone());
            facts.call_id = Some(call_id(self.call_at));
        })
    }
}

impl RequestContents {
    /// `lineage` starts with the asker.
    pub(crate) fn new(preview: RequestPreview, similar: Option<SimilarCalls>, lineage: Vec<Node>) -> Self {
        let mut tree = Tree::default();
        lineage.into_iter().rev().for_each(|node| tree.put(Arc::new(node)));
        Self { preview, similar, lineage: tree }
    }
}

impl RequestEnding {
    pub(crate) fn new(end: RequestEnd, at: Time) -> Self {
        Self { end, at, cause: None, approval: None, for_seconds: None, answered_by: None }
    }
}
