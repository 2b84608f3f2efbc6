use lanyard_policy::{Reason, ScopeSet};
use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::{IntoParams, ToSchema};

use super::{Credential, Level, Order, Remediation, Time};

#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct AuditEvent {
    /// `evt-` and its number in the trail, counted from 1.
    pub id: String,
    #[serde(flatten)]
    pub record: AuditRecord,
    pub hash: String,
    pub prev_hash: String,
}

/// What happened. An event's hash covers this, as it was written.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
#[ts(optional_fields)]
pub struct AuditRecord {
    pub timestamp: Time,
    pub event_type: EventType,
    pub outcome: Outcome,
    pub detail: String,
    #[serde(flatten)]
    pub facts: Facts,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, TS, ToSchema)]
#[ts(optional_fields)]
pub struct Facts {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub agent_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub task_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub orch_id: Option<String>,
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
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<Reason>,
    /// The route that was called.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resource: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub level: Option<Level>,
    /// What was revoked, or the name of a gate, secret or identity provider.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target: Option<String>,
    /// The waiting request that was made or settled.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub request_id: Option<String>,
    /// Credentials ended, or failures summed up.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deleg_depth: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deleg_chain_hash: Option<String>,
}

#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    TS,
    ToSchema,
    strum::IntoStaticStr,
    strum::VariantArray,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum EventType {
    AdminAuth,
    AdminAuthFailed,
    AdminSecretChanged,
    AppRegistered,
    AppAuthenticated,
    AppAuthFailed,
    AppUpdated,
    AppDeregistered,
    LaunchTokenIssued,
    ScopeCeilingExceeded,
    AgentRegistered,
    RegistrationFailed,
    RegistrationPolicyViolation,
    TokenIssued,
    DelegationCreated,
    DelegationAttenuationViolation,
    TokenRenewed,
    TokenRenewalFailed,
    TokenReleased,
    TokenRevoked,
    TokenAuthFailed,
    ScopeViolation,
    RemediationEnabled,
    RemediationDisabled,
    EditTokenIssued,
    EditAllowed,
    EditRefused,
    GateSaved,
    GateRemoved,
    GateFailed,
    GateRecovered,
    SecretSaved,
    SecretRemoved,
    IssuerSaved,
    IssuerRemoved,
    ApprovalRequested,
    ApprovalGranted,
    ApprovalDenied,
    ApprovalLapsed,
    StorageTokenIssued,
    StorageRefused,
    StorageConfigured,
    StorageHealthChanged,
    AppSecretRotated,
    SigningKeyRotated,
    PassphraseChanged,
    BackupMade,
    BackupRestored,
    RemoteSaved,
    RemoteRemoved,
    FailuresSummarized,
    /// Another broker's, of a type that this version does not know. Lanyard never writes it.
    #[serde(other)]
    Other,
}

impl EventType {
    /// The name of each type that Lanyard writes.
    pub fn names() -> impl Iterator<Item = &'static str> {
        <Self as strum::VariantArray>::VARIANTS.iter().filter(|known| **known != Self::Other).map(Into::into)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Outcome {
    Success,
    Denied,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct AuditFilter {
    pub agent_id: Option<String>,
    pub task_id: Option<String>,
    pub app_id: Option<String>,
    /// Events about this node, and the making of its children.
    pub node_id: Option<String>,
    pub event_type: Option<String>,
    pub outcome: Option<String>,
    #[param(value_type = Option<String>, format = DateTime)]
    pub since: Option<Time>,
    #[param(value_type = Option<String>, format = DateTime)]
    pub until: Option<Time>,
    /// By default `asc`.
    #[param(inline)]
    pub order: Option<Order>,
    /// By default 100, at most 1000.
    pub limit: Option<u32>,
    pub offset: Option<u32>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct AuditPage {
    pub events: Vec<AuditEvent>,
    pub total: u64,
    pub offset: u32,
    pub limit: u32,
}

/// One message of `GET /v1/events`.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Change {
    /// A node that was made or changed, as it is now. Expiry alone sends none.
    Credential(Box<Credential>),
    Audit(Box<AuditEvent>),
    /// The switch: sent first, and after every flip.
    Remediation(Remediation),
}
