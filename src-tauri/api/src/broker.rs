//! What a broker says about itself, and its errors.

use lanyard_policy::Mode;
use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::{Person, PersonRole, Secret};

/// Whether a broker is up, and can save.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Health {
    /// `ok`, or `degraded` while changes cannot be saved.
    pub status: String,
    /// The broker's release.
    pub version: String,
    /// Seconds.
    pub uptime: u64,
    /// False while changes cannot be saved.
    pub db_connected: bool,
    /// How many events the trail has.
    pub audit_events_count: u64,
    /// Why it is `degraded`, and what to do, for people. Left out otherwise.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
}

/// How a broker is set up.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct BrokerInfo {
    /// The broker's release.
    pub version: String,
    /// Whether it was started with `--dev`.
    pub mode: Mode,
    /// Where its master key is kept.
    pub master_key: MasterKeyHome,
    /// Where its admin secret comes from.
    pub admin_secret: AdminSecretSource,
    /// The longest lifetime of any token, in seconds.
    pub max_ttl: i64,
    /// Whether this request came from the broker's own computer, through no proxy. Only such a caller may give a
    /// gate or a secret a `command`. An older broker leaves it out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub is_local: Option<bool>,
    /// Who asked. Left out for the owner.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub person: Option<Person>,
}

impl BrokerInfo {
    /// What the one who asked may do. A role that this release does not know is taken for the least.
    pub fn role(&self) -> PersonRole {
        let role_of = |person: &Person| person.role.known().unwrap_or(PersonRole::Auditor);
        self.person.as_ref().map_or(PersonRole::Admin, role_of)
    }
}

/// Where a data folder's master key is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum MasterKeyHome {
    /// In the system's keyring.
    Keyring,
    /// In the database, wrapped by a passphrase.
    Passphrase,
}

/// Where the admin secret comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum AdminSecretSource {
    /// There is none yet, so nobody can sign in as admin.
    None,
    /// Its hash is in the database.
    Stored,
    /// Set by `LANYARD_ADMIN_SECRET`, and changed only there.
    Environment,
}

/// A new admin secret.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct AdminSecret {
    /// Sent this once. Only its hash is kept.
    pub secret: Secret,
}

/// The `detail` of the 404 for a route that a broker lacks, in every release. A 404 for an unknown id has the
/// same `error_code`, so only this tells the two apart.
pub const NO_SUCH_ROUTE: &str = "there is no such route";

/// An error, in the form of RFC 7807.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Problem {
    /// `urn:agentwrit:error:` and the error code.
    #[serde(rename = "type")]
    pub type_uri: String,
    /// The name of the HTTP status.
    pub title: String,
    /// The HTTP status.
    pub status: u16,
    /// What was wrong, for people.
    pub detail: String,
    /// The path that was called.
    pub instance: String,
    /// What a program should branch on.
    pub error_code: String,
    /// The reply's `X-Request-ID`.
    pub request_id: String,
    /// What to do next, for people.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hint: Option<String>,
}
