//! The types of audit event. Their names are stored in the trail, so none may change.

use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

/// The sort of an event.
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
    /// The owner or a person signed in.
    AdminAuth,
    /// An admin's sign-in was refused.
    AdminAuthFailed,
    /// The admin secret was made or replaced.
    AdminSecretChanged,
    /// A person was added.
    PersonAdded,
    /// A person's role, scopes or rules were changed.
    PersonUpdated,
    /// A person was removed.
    PersonRemoved,
    /// A person's secret was replaced.
    PersonSecretReplaced,
    /// A member's own switch went on.
    PersonRemediationEnabled,
    /// A member's own switch was turned off.
    PersonRemediationDisabled,
    /// An app was registered.
    AppRegistered,
    /// An app signed in.
    AppAuthenticated,
    /// An app's sign-in was refused.
    AppAuthFailed,
    /// An app's ceiling or token lifetime was changed.
    AppUpdated,
    /// An app was deregistered.
    AppDeregistered,
    /// An app was paused.
    AppPaused,
    /// A paused app was resumed.
    AppResumed,
    /// A launch token was made.
    LaunchTokenIssued,
    /// A launch token above its app's ceiling was refused.
    ScopeCeilingExceeded,
    /// An agent registered.
    AgentRegistered,
    /// A registration was refused, for another reason than its scopes.
    RegistrationFailed,
    /// An agent asked for more than its launch token allows.
    RegistrationPolicyViolation,
    /// An agent got its first token.
    TokenIssued,
    /// Scopes were delegated.
    DelegationCreated,
    /// A delegation was refused.
    DelegationAttenuationViolation,
    /// A token was replaced by the next.
    TokenRenewed,
    /// A renewal was refused.
    TokenRenewalFailed,
    /// A holder ended its own token.
    TokenReleased,
    /// Credentials were revoked.
    TokenRevoked,
    /// Each credential of a large revocation now has its ending written to its own row.
    RevocationFinished,
    /// A token was refused.
    TokenAuthFailed,
    /// A live token did not cover what it was used for.
    ScopeViolation,
    /// A run reported that it refused a host with no gate.
    HostRefused,
    /// The switch went on.
    RemediationEnabled,
    /// The switch went off.
    RemediationDisabled,
    /// An edit token was made, or a read-only token, which has no `edit:` scope.
    EditTokenIssued,
    /// A grant was made.
    GrantIssued,
    /// A grant ended because its agent's token ran out.
    GrantLapsed,
    /// An edit was allowed.
    EditAllowed,
    /// An edit was refused.
    EditRefused,
    /// A gate was defined or changed.
    GateSaved,
    /// A gate was removed.
    GateRemoved,
    /// A gate's upstream began to fail.
    GateFailed,
    /// A gate's upstream began to work.
    GateRecovered,
    /// A secret was stored or replaced.
    SecretSaved,
    /// A secret was removed.
    SecretRemoved,
    /// A secret's earlier value was brought back.
    SecretRolledBack,
    /// A value of a secret was tried with a gate's probe.
    SecretProbed,
    /// An upstream answered 401 to a call that carried a secret. At most one a minute is written for each secret.
    SecretRejected,
    /// A call with a rejected secret succeeded.
    SecretRecovered,
    /// A secret expires within 14 days.
    SecretExpiring,
    /// A secret has expired.
    SecretExpired,
    /// A secret's command began to fail.
    SecretCommandFailed,
    /// A secret's value was given to an agent.
    SecretReleased,
    /// An identity provider was trusted or changed.
    IssuerSaved,
    /// An identity provider was removed.
    IssuerRemoved,
    /// A call began to wait for a person.
    ApprovalRequested,
    /// A person allowed a call.
    ApprovalGranted,
    /// A person denied a call.
    ApprovalDenied,
    /// A call gave up waiting, and its request stays.
    ApprovalKept,
    /// A request ended with no answer.
    ApprovalLapsed,
    /// A storage token was made.
    StorageTokenIssued,
    /// A storage token or an S3 request was refused.
    StorageRefused,
    /// The S3 gateway's upstream or deny-list was changed.
    StorageConfigured,
    /// A store or a deny-list began to fail, or to work.
    StorageHealthChanged,
    /// An app's secret was replaced.
    AppSecretRotated,
    /// The signing key was replaced.
    SigningKeyRotated,
    /// The data folder's passphrase was changed.
    PassphraseChanged,
    /// An admin got the key to a client's sealed backup or entry.
    SealedFileOpened,
    /// A backup was made.
    BackupMade,
    /// A backup was restored.
    BackupRestored,
    /// Old audit events were moved to a file.
    AuditArchived,
    /// A webhook was stored or changed.
    WebhookSaved,
    /// A webhook was removed.
    WebhookRemoved,
    /// The window saved a remote broker.
    RemoteSaved,
    /// The window forgot a remote broker.
    RemoteRemoved,
    /// Counts the failures that were not written one by one.
    FailuresSummarized,
    /// The broker was told to start although some of its vault's records are gone.
    RecordsLost,
    /// Stands in a list for an event whose stored record cannot be read. It is never written.
    EventUnreadable,
    /// An AgentWrit broker's, of a type that Lanyard does not have. Lanyard never writes it.
    Other,
}

impl EventType {
    /// Renewals and sign-ins, which lists for people fold away.
    pub const ROUTINE: [Self; 3] = [Self::TokenRenewed, Self::AdminAuth, Self::AppAuthenticated];

    /// The name of each type that Lanyard writes.
    pub fn names() -> impl Iterator<Item = &'static str> {
        <Self as strum::VariantArray>::VARIANTS.iter().filter(|known| **known != Self::Other).map(Into::into)
    }
}
