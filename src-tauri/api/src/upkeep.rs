//! Rotating keys, backing up, and checking the audit trail.

use lanyard_policy::Scope;
use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::{Secret, Time};

#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
pub struct KeyRotation {
    /// Drop the earlier keys at once, and end every credential, admin tokens included.
    #[serde(default)]
    pub end_tokens: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct RotatedKey {
    pub kid: String,
    /// When the last token of the key before expires. Null if that key is dropped already.
    pub previous_until: Option<Time>,
    /// Credentials ended.
    pub count: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct PassphraseChange {
    pub current: Secret,
    pub new: Secret,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct NewBackup {
    /// It seals this backup, and has nothing to do with the data folder's.
    pub passphrase: Secret,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct AuditVerdict {
    pub intact: bool,
    /// How many events, from the first on, were found as they were written.
    pub verified: u64,
    /// The hash of the last of those. Keep it elsewhere, to notice if an older copy is put in this one's place.
    pub hash: String,
    pub first_fault: Option<AuditFault>,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct AuditFault {
    pub id: String,
    pub kind: AuditFaultKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum AuditFaultKind {
    Altered,
    Missing,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct AppUsage {
    /// One for each scope of the ceiling, in its order.
    pub scopes: Vec<ScopeUsage>,
}

/// A scope is used when an agent registers with any part of it, or a storage token is made with one.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct ScopeUsage {
    pub scope: Scope,
    pub uses: u64,
    pub last_used_at: Option<Time>,
    /// The parts that were asked for, most used first: at most 20.
    pub used_as: Vec<Scope>,
    /// How many different parts were asked for.
    pub distinct: u64,
}
