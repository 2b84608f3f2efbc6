//! Rotating keys, backing up, and checking the audit trail.

use lanyard_policy::Scope;
use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::{OpenEnum, Secret, Time};

/// How to replace the signing key.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct KeyRotation {
    /// Drop the earlier keys at once, and end every credential, admin tokens included.
    #[serde(default)]
    pub end_tokens: bool,
}

/// A new signing key.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct RotatedKey {
    /// Its id in the JWKS.
    pub kid: String,
    /// When the last token of the key before expires. Null if that key is dropped already.
    pub previous_until: Option<Time>,
    /// Credentials ended.
    pub count: usize,
}

/// A change of the data folder's passphrase.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct PassphraseChange {
    /// The passphrase until now.
    pub current: Secret,
    /// The passphrase from now on.
    pub new: Secret,
}

/// A backup to make.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct NewBackup {
    /// It encrypts this backup, and has nothing to do with the data folder's.
    pub passphrase: Secret,
}

/// Which backup a file is.
#[derive(Clone, Debug, Serialize, TS)]
pub struct BackupSummary {
    /// When it was made. Null if its audit trail does not say.
    pub made_at: Option<Time>,
    /// The data folder and the computer of the broker that made it. An older release did not note them.
    pub made_by: Option<String>,
    /// The names of its gates.
    pub gates: Vec<String>,
    /// The names of its stored secrets.
    pub secrets: Vec<String>,
    /// The names of its identity providers.
    pub issuers: Vec<String>,
}

/// What checking the audit trail found.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct AuditVerdict {
    /// Every event is there, as it was written.
    pub intact: bool,
    /// The number of the last event up to which all is as it was written, or archived.
    pub verified: u64,
    /// The hash of the last of those. Keep it elsewhere, to notice if an older copy is put in this one's place.
    pub hash: String,
    /// How many events, from the first on, were moved to archives. They were not checked now.
    #[serde(default)]
    pub archived: u64,
    /// The hash of the last of those, which the rest follow. Null if none was.
    #[serde(default)]
    pub archived_hash: Option<String>,
    /// Null if it is intact.
    pub first_fault: Option<AuditFault>,
}

/// The first event that fails the check.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct AuditFault {
    /// The event's id.
    pub id: String,
    /// What is wrong with it.
    #[ts(as = "AuditFaultKind")]
    #[schema(value_type = AuditFaultKind)]
    pub kind: OpenEnum<AuditFaultKind>,
}

/// What can be wrong with an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum AuditFaultKind {
    /// It does not match its hash.
    Altered,
    /// It is not there.
    Missing,
}

/// How much of an app's ceiling has been used.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct AppUsage {
    /// One for each scope of the ceiling, in its order.
    pub scopes: Vec<ScopeUsage>,
}

/// A scope is used when an agent registers with any part of it, or a storage token is made with one.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct ScopeUsage {
    /// A scope of the ceiling.
    pub scope: Scope,
    /// How often it was used.
    pub uses: u64,
    /// Null if it was never used.
    pub last_used_at: Option<Time>,
    /// The parts that were asked for, most used first: at most 20.
    pub used_as: Vec<Scope>,
    /// How many different parts were asked for.
    pub distinct: u64,
}

/// The header of a backup's reply that warns of a fault in its audit trail, with [`AuditFault`]'s text.
pub const AUDIT_FAULT_HEADER: &str = "lanyard-audit-fault";

impl std::fmt::Display for AuditFault {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} is {}", self.id, self.kind)
    }
}
