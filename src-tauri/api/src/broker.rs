use lanyard_policy::Mode;
use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::Secret;

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Health {
    pub status: String,
    pub version: String,
    /// Seconds.
    pub uptime: u64,
    /// False while the last commit failed.
    pub db_connected: bool,
    pub audit_events_count: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct BrokerInfo {
    pub version: String,
    pub mode: Mode,
    pub master_key: MasterKeyHome,
    pub admin_secret: AdminSecretSource,
    /// The longest lifetime of any token, in seconds.
    pub max_ttl: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum MasterKeyHome {
    Keyring,
    Passphrase,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum AdminSecretSource {
    /// There is none yet, so nobody can sign in as admin.
    None,
    Stored,
    /// Set by `LANYARD_ADMIN_SECRET`, and changed only there.
    Environment,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct AdminSecret {
    /// Sent this once. Only its hash is kept.
    pub secret: Secret,
}

/// The `detail` of the 404 for a route that a broker lacks, in every release. A 404 for an unknown id has the
/// same `error_code`, so only this tells the two apart.
pub const NO_SUCH_ROUTE: &str = "there is no such route";

/// An error, as RFC 7807 has it.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Problem {
    #[serde(rename = "type")]
    pub type_uri: String,
    pub title: String,
    pub status: u16,
    pub detail: String,
    pub instance: String,
    pub error_code: String,
    pub request_id: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hint: Option<String>,
}
