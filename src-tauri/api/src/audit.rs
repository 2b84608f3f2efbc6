//! The events of the audit trail, and how to query them.

use std::collections::BTreeMap;

use lanyard_policy::{Reason, Scope, ScopeSet, spell_tool, tool_name};
use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::{IntoParams, ToSchema};

use super::{Credential, EventType, Level, OpenEnum, Order, Remediation, Time};

/// One event of the trail.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct AuditEvent {
    /// `evt-` and its number in the trail, counted from 1.
    pub id: String,
    /// What happened.
    #[serde(flatten)]
    pub record: AuditRecord,
    /// A keyed hash of the record and `prev_hash`.
    pub hash: String,
    /// The hash of the event before.
    pub prev_hash: String,
}

/// What happened. An event's hash covers this, as it was written.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
#[ts(optional_fields)]
pub struct AuditRecord {
    /// When it happened.
    pub timestamp: Time,
    /// What sort of thing happened.
    #[ts(as = "EventType")]
    #[schema(value_type = EventType)]
    pub event_type: OpenEnum<EventType>,
    /// Whether it was allowed.
    #[ts(as = "Outcome")]
    #[schema(value_type = Outcome)]
    pub outcome: OpenEnum<Outcome>,
    /// A sentence for people. Its wording can change.
    pub detail: String,
    /// The facts that apply to it.
    #[serde(flatten)]
    pub facts: Facts,
}

/// What an event is about, for programs. A fact that does not apply is left out.
#[derive(Clone, Debug, Default, Serialize, Deserialize, TS, ToSchema)]
#[ts(optional_fields)]
pub struct Facts {
    /// The agent's SPIFFE id.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub agent_id: Option<String>,
    /// The agent's task.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub task_id: Option<String>,
    /// The agent's orchestrator.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub orch_id: Option<String>,
    /// The app at the top of the chain.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub app_id: Option<String>,
    /// The node that was made or changed. For a refusal, the node whose holder was refused.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub node_id: Option<String>,
    /// For a node that was made, the node it was made from.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parent_id: Option<String>,
    /// The scopes that were granted or used. For a refusal, those asked for and not held.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scope: Option<ScopeSet>,
    /// Why it was refused.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[ts(as = "Option<Reason>")]
    #[schema(value_type = Option<Reason>)]
    pub reason: Option<OpenEnum<Reason>>,
    /// The route that was called.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resource: Option<String>,
    /// The level of a revocation.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[ts(as = "Option<Level>")]
    #[schema(value_type = Option<Level>)]
    pub level: Option<OpenEnum<Level>>,
    /// What was revoked, or the name of a gate, secret or identity provider.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target: Option<String>,
    /// The waiting request that was made or settled.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub request_id: Option<String>,
    /// Credentials ended, or failures summed up.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count: Option<usize>,
    /// How many delegations lie above a delegate.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deleg_depth: Option<usize>,
    /// A delegate's `chain_hash` claim.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deleg_chain_hash: Option<String>,
    /// Why it was refused, where `reason` is only the nearest value that older clients know.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[ts(as = "Option<Reason>")]
    #[schema(value_type = Option<Reason>)]
    pub exact_reason: Option<OpenEnum<Reason>>,
    /// The call's line in the record of calls.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub call_id: Option<String>,
    /// The hash of the last event that was archived.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_hash: Option<String>,
    /// Who caused it: a person's name, or `admin` for the owner. For an app's revocation, the app's id.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub actor: Option<String>,
    /// Set if it ended credentials. Each of them has the same id in its `ended_by`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub revocation_id: Option<String>,
    /// The apps besides `app_id` under which it ended credentials.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub other_app_ids: Option<Vec<String>>,
    /// Of the failures summed up, those of credentials in the tree. A list of 32 may lack some.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unlisted: Option<Vec<UnlistedRefusals>>,
    /// The node of the person under whom it happened. A member is shown only the events that have theirs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub person_id: Option<String>,
}

/// The most entries in an event's `unlisted`.
pub const MAX_UNLISTED: usize = 32;

/// Like refusals of one credential that were counted, and not written one by one.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct UnlistedRefusals {
    /// The node whose holder was refused.
    pub node_id: String,
    /// Why.
    #[ts(as = "Reason")]
    #[schema(value_type = Reason)]
    pub reason: OpenEnum<Reason>,
    /// What it asked for. Null if that is nothing, or is long.
    pub scope: Option<ScopeSet>,
    /// How often.
    pub count: usize,
}

/// Whether what an event records was allowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Outcome {
    /// It was done.
    Success,
    /// It was refused, or it failed.
    Denied,
}

/// Which events to list. All that is given must match.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct AuditFilter {
    /// Only this agent's, and the event that ended it.
    pub agent_id: Option<String>,
    /// The same with the delegations that it made, by its SPIFFE id, its node's id, or the name of any number of agents.
    pub agent: Option<String>,
    /// Only this task's.
    pub task_id: Option<String>,
    /// Only those about this gate, or with a scope at it.
    pub gate: Option<String>,
    /// Only those with a scope for this tool or `METHOD /path`.
    pub tool: Option<String>,
    /// Only those under this app. For an admin, also the revocations that reached it.
    pub app_id: Option<String>,
    /// Events about this node, the making of its children, and the event that ended it.
    pub node_id: Option<String>,
    /// Only those that this person caused, by name. `admin` is the owner.
    pub actor: Option<String>,
    /// Only those under this person, by the id of their node.
    pub person_id: Option<String>,
    /// Only this type.
    pub event_type: Option<String>,
    /// `success` or `denied`.
    pub outcome: Option<String>,
    /// The earliest time.
    #[param(value_type = Option<String>, format = DateTime)]
    pub since: Option<Time>,
    /// The latest time.
    #[param(value_type = Option<String>, format = DateTime)]
    pub until: Option<Time>,
    /// True leaves out renewals and sign-ins that succeeded, and counts them in `folded`.
    pub fold: Option<bool>,
    /// True asks for `names`. A broker that then sends none also ignores `agent`, `gate` and `tool`.
    pub names: Option<bool>,
    /// By default `asc`.
    #[param(inline)]
    pub order: Option<Order>,
    /// By default 100, at most 1000.
    pub limit: Option<u32>,
    /// How many matching events are skipped.
    pub offset: Option<u32>,
}

impl AuditFilter {
    /// Whether the broker would list this event, as far as the event itself tells. Only the broker knows which
    /// agents have a name, and which nodes a revocation ended.
    pub fn matches(&self, record: &AuditRecord) -> bool {
        let AuditRecord { timestamp, event_type, outcome, facts, .. } = record;
        let is =
            |wanted: &Option<String>, found: Option<&str>| wanted.is_none() || wanted.as_deref() == found;
        let is_made_by = |agent: &str| facts.parent_id.as_deref() == agent.rsplit('/').next();
        is(&self.agent_id, facts.agent_id.as_deref())
            && (is(&self.agent, facts.agent_id.as_deref()) || self.agent.as_deref().is_some_and(is_made_by))
            && is(&self.task_id, facts.task_id.as_deref())
            && (is(&self.app_id, facts.app_id.as_deref())
                || facts.other_app_ids.iter().flatten().any(|app| is(&self.app_id, Some(app))))
            && (is(&self.node_id, facts.node_id.as_deref()) || is(&self.node_id, facts.parent_id.as_deref()))
            && is(&self.actor, facts.actor.as_deref())
            && is(&self.person_id, facts.person_id.as_deref())
            && self.matches_gate_and_tool(record)
            && is(&self.event_type, Some(event_type.name()))
            && is(&self.outcome, Some(outcome.name()))
            && !(self.fold == Some(true) && event_type.is_any_of(&EventType::ROUTINE))
            && self.since.is_none_or(|since| *timestamp >= since)
            && self.until.is_none_or(|until| *timestamp <= until)
    }

    /// The part of [`Self::matches`] that goes by `gate` and `tool`.
    pub fn matches_gate_and_tool(&self, AuditRecord { event_type, facts, .. }: &AuditRecord) -> bool {
        use EventType::*;
        let (gate, tool) = (self.gate.as_deref(), self.tool_in_scope());
        let is_wanted = |scope: &Scope| {
            let [_, resource, identifier] = scope.parts();
            resource.strip_prefix("gate/").is_some_and(|at| gate.is_none_or(|gate| gate == at))
                && tool.as_ref().is_none_or(|tool| tool == identifier)
        };
        let target_is_a_gate = event_type.is_any_of(&[
            GateSaved,
            GateRemoved,
            GateFailed,
            GateRecovered,
            ScopeViolation,
            TokenAuthFailed,
        ]);
        tool.is_none() && (gate.is_none() || target_is_a_gate && facts.target.as_deref() == gate)
            || facts.scope.iter().flat_map(ScopeSet::iter).any(is_wanted)
    }

    /// `tool` as a scope spells it.
    pub fn tool_in_scope(&self) -> Option<String> {
        Some(spell_tool(&tool_name(self.tool.clone()?)))
    }
}

/// One page of the events that match a filter.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct AuditPage {
    /// The events, in the order that was asked for.
    pub events: Vec<AuditEvent>,
    /// How many match the filter, over all pages.
    pub total: u64,
    /// How many matching events are skipped.
    pub offset: u32,
    /// The most that a page holds.
    pub limit: u32,
    /// With `fold`, how many routine events match the rest of the filter. They are not in `total`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub folded: Option<u64>,
    /// With `names`, the names of the events' nodes and agents, by node id. A node is kept for 7 days after its end.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub names: Option<BTreeMap<String, String>>,
}

/// One message of `GET /v1/events`.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Change {
    /// A node that was made or changed, as it is now. Expiry alone sends none.
    Credential(Box<Credential>),
    /// An event that was added to the trail.
    Audit(Box<AuditEvent>),
    /// The switch: sent first, and after every change.
    Remediation(Remediation),
}
