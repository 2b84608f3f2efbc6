//! The nodes of the tree of credentials.

use lanyard_policy::{Gate, Rules, Scope, ScopeSet};
use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::{IntoParams, ToSchema};

use super::{EventType, Level, OpenEnum, PersonRole, RunReport, StorageReach, Time};

/// One node of the tree. It holds no secret.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct Credential {
    /// Unique, but not secret.
    pub id: String,
    /// What sort of node it is.
    #[ts(as = "CredentialKind")]
    #[schema(value_type = CredentialKind)]
    pub kind: OpenEnum<CredentialKind>,
    /// Sent where `kind` is only the nearest value that older clients know: a `grant` has the kind `approval`,
    /// a `run_token` the kind `delegate`, a `person` the kind `app`, and a `person_token` the kind `admin_token`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(as = "Option<CredentialKind>", optional)]
    #[schema(value_type = Option<CredentialKind>)]
    pub exact_kind: Option<OpenEnum<CredentialKind>>,
    /// Null at the top of a chain: a person, or what the owner made under no app.
    pub parent_id: Option<String>,
    /// For a delegate whose parent is a grant, the agent that delegated. It ends with that node too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub delegator_id: Option<String>,
    /// The app at the top of its chain, or below a grant the delegator's app. An app names itself.
    pub app_id: Option<String>,
    /// The person whom it hangs under, or below a grant the delegator's. A person names itself.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub person_id: Option<String>,
    /// Sent for a person, and for their sign-ins.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(as = "Option<PersonRole>", optional)]
    #[schema(value_type = Option<PersonRole>)]
    pub role: Option<OpenEnum<PersonRole>>,
    /// Its name, for people.
    pub name: String,
    /// What it holds.
    pub scope: ScopeSet,
    /// Its scopes that are a strict part of one of its parent's.
    pub narrowed: Vec<Scope>,
    /// Its parent's scopes of which it keeps nothing.
    pub dropped: Vec<Scope>,
    /// The rules that it added. Those of every node above bind it too. Left out if there are none.
    #[serde(default, skip_serializing_if = "Rules::is_empty")]
    #[ts(as = "Option<Vec<lanyard_policy::Rule>>", optional)]
    pub rules: Rules,
    /// Whether it is live, or how it ended.
    #[ts(as = "CredentialState")]
    #[schema(value_type = CredentialState)]
    pub state: OpenEnum<CredentialState>,
    /// When it was made.
    pub created_at: Time,
    /// When its current token was issued: later than `created_at` once it is renewed.
    pub issued_at: Time,
    /// Null for an app.
    pub expires_at: Option<Time>,
    /// For an agent, the end that no renewal passes. Left out if it has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub ends_at: Option<Time>,
    /// Null while it is live.
    pub ended_at: Option<Time>,
    /// What revoked it. Left out in any other state, and if an older release revoked it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub ended_by: Option<EndedBy>,
    /// True for an `expired` agent that a later revocation would have ended. Its app should not replace it unasked.
    /// Only `GET /v1/credentials/{id}` sends it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    #[ts(skip)]
    pub revoked_after_expiry: bool,
    /// The id of its current JWT, if it has one.
    pub jti: Option<String>,
    /// Who holds it, as a SPIFFE id: set for agents, delegates, edit tokens, approvals and agents' storage tokens.
    pub agent_id: Option<String>,
    /// The agent's task.
    pub task_id: Option<String>,
    /// The agent's orchestrator.
    pub orch_id: Option<String>,
    /// How often its token was renewed.
    pub renewals: u64,
    /// Set for launch tokens.
    pub single_use: Option<bool>,
    /// Set for edit tokens, approvals and grants.
    pub gate: Option<Gate>,
    /// For an approval or a grant, the node that it was granted to.
    pub granted_to: Option<String>,
    /// Sent for storage tokens only.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub storage: Option<StorageReach>,
    /// Sent for the agent of a run with a proxy.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub run: Option<RunReport>,
    /// The secrets whose real values it was given. Its end does not take them back. Left out if there are none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[ts(as = "Option<Vec<String>>", optional)]
    pub held_keys: Vec<String>,
    /// True if it is `live`, but not valid while an app is paused. Left out otherwise.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub paused: Option<bool>,
    /// Why a `live` token may have ended. Only a tree that is rebuilt from an AgentWrit broker's trail has it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub doubt: Option<String>,
    /// Allowed edits, its delegates' included.
    pub uses: u64,
    /// The most edits that it allows. Null for no limit.
    pub max_uses: Option<u64>,
    /// Null if it was never used.
    pub last_used_at: Option<Time>,
}

impl Credential {
    /// What sort of node it is, as exactly as the broker said.
    pub fn exact_kind(&self) -> OpenEnum<CredentialKind> {
        self.exact_kind.unwrap_or(self.kind)
    }
}

/// The change that revoked a credential, as its audit event tells it.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct EndedBy {
    /// The sort of change.
    #[ts(as = "EventType")]
    #[schema(value_type = EventType)]
    pub event_type: OpenEnum<EventType>,
    /// The level of a revocation.
    #[ts(as = "Option<Level>")]
    #[schema(value_type = Option<Level>)]
    pub level: Option<OpenEnum<Level>>,
    /// Who made the change: a person's name, `admin` for the owner, or an app's id.
    pub actor: Option<String>,
    /// The node that the change named, which may be another than this one.
    pub node_id: Option<String>,
    /// The task that was revoked, or the gate that was changed or removed.
    pub target: Option<String>,
    /// The same as in its audit event.
    pub revocation_id: Option<String>,
}

/// The sorts of node in the tree.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, strum::Display, TS, ToSchema,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum CredentialKind {
    /// The owner's sign-in.
    AdminToken,
    /// A registered app. It has a secret, and no token.
    App,
    /// An app's sign-in.
    AppToken,
    /// What an agent registers with.
    LaunchToken,
    /// A registered agent.
    Agent,
    /// What one holder handed to another.
    Delegate,
    /// A token for edits at one gate.
    EditToken,
    /// A person's yes to one agent's request. It has no token, and ends with that agent.
    Approval,
    /// A token for the S3 gateway.
    StorageToken,
    /// A person's permission for an agent, or an app's agents, to edit at one gate. It has no token.
    Grant,
    /// The token of a run's proxy or bridge. At a gate it counts as the run's agent.
    RunToken,
    /// Somebody who shares the broker. They have a secret, and no token.
    Person,
    /// A person's sign-in.
    PersonToken,
}

impl CredentialKind {
    /// The nearest kind that the first release's clients know. They fail on any other.
    pub fn nearest_in_first_release(self) -> Self {
        match self {
            Self::Grant => Self::Approval,
            Self::RunToken => Self::Delegate,
            Self::Person => Self::App,
            Self::PersonToken => Self::AdminToken,
            known => known,
        }
    }
}

/// Whether a credential is live, or how it ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum CredentialState {
    /// It can be used.
    Live,
    /// Its time ran out.
    Expired,
    /// A single-use launch token that an agent registered with.
    Spent,
    /// Its holder ended it.
    Released,
    /// Revoked, or ended with something above it.
    Revoked,
    /// An app or a person that was removed.
    Deregistered,
}

/// Which nodes to list. All that is given must match.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct CredentialFilter {
    /// Only those with this `kind` or `exact_kind`. But `app` finds no person.
    #[param(inline)]
    pub kind: Option<CredentialKind>,
    /// Only those in this state.
    #[param(inline)]
    pub state: Option<CredentialState>,
    /// True: only what has yet to reach its expiry, ended early or not, and all above it. False: only the rest.
    pub current: Option<bool>,
    /// Only those under this app.
    pub app_id: Option<String>,
    /// Only this person, by the id of their node, and all under them.
    pub person_id: Option<String>,
    /// Only this node's children.
    pub parent_id: Option<String>,
    /// Only this agent's.
    pub agent_id: Option<String>,
    /// Only this task's.
    pub task_id: Option<String>,
    /// By default `asc`, in which a parent comes before its children.
    #[param(inline)]
    pub order: Option<Order>,
    /// By default 100, at most 1000.
    pub limit: Option<u32>,
    /// The `next` of the page before.
    pub after: Option<i64>,
}

/// Oldest first, or newest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Order {
    /// Oldest first.
    Asc,
    /// Newest first.
    Desc,
}

/// One page of the nodes that match a filter.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct CredentialPage {
    /// The nodes, in the order that was asked for.
    pub credentials: Vec<Credential>,
    /// How many match the filter, over all pages.
    pub total: u64,
    /// Null on the last page.
    pub next: Option<i64>,
}

/// A node, with all that it came from.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct Lineage {
    /// The node.
    #[serde(flatten)]
    pub credential: Credential,
    /// From the top of its chain down to its parent.
    pub ancestry: Vec<Credential>,
}

/// Words to find among the nodes. Sign-ins are not searched.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct SearchQuestion {
    /// Each word must be in a node's name, ids, task or scopes, in any case. All but one may be in its app's name.
    pub text: String,
    /// As when listing nodes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub current: Option<bool>,
    /// The `next` of the page before.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub after: Option<i64>,
}

/// Up to 200 of the nodes that a search found.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct SearchPage {
    /// Newest first.
    pub found: Vec<Lineage>,
    /// Null on the last page.
    pub next: Option<i64>,
}
