//! Storage tokens, and the S3 gateway's settings and health.

use std::collections::BTreeMap;

use lanyard_policy::storage::{BucketName, Perm, User};
use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::{Name, OpenEnum, Secret, Time, UnknownState};

/// A storage token to make.
#[derive(Clone, Debug, Default, Serialize, Deserialize, TS, ToSchema)]
#[ts(optional_fields)]
pub struct NewStorageToken {
    /// By default `fula-ai-workspace`. An owner token takes none: it opens all of its user's buckets.
    pub bucket: Option<BucketName>,
    /// By default all three. In an owner token, `read` brings `list` with it.
    pub perms: Option<Vec<Perm>>,
    /// Seconds, by default 3600, and never past the agent's own expiry.
    pub ttl: Option<i64>,
    /// Its name in the tree.
    pub label: Option<Name>,
    /// For an admin: whose buckets, as 64 hex digits or as a name that is hashed.
    pub user: Option<Name>,
    /// For an admin, in place of `user`: the buckets of this app's agents.
    pub app_id: Option<String>,
    /// For an admin: a token with no fence, to read what agents wrote.
    pub owner: Option<bool>,
}

/// A new storage token.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct StorageToken {
    /// The token, sent this once.
    pub token: Secret,
    /// Also the id of its node in the tree.
    pub jti: String,
    /// Seconds until it expires.
    pub expires_in: i64,
    /// The gateway's URL. Null while it is not listening.
    pub endpoint: Option<String>,
    /// Whose buckets it opens, and which.
    #[serde(flatten)]
    pub reach: StorageReach,
    /// What it may do there.
    pub perms: Vec<Perm>,
}

/// Where a storage token reaches.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct StorageReach {
    /// Whose buckets, as 64 hex digits.
    pub user: User,
    /// The name that was hashed to give `user`, which for an app's buckets is the app's id. Left out if unknown.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub user_name: Option<String>,
    /// The bucket whose `ai/` it opens. Null for an owner token, which opens all of the user's.
    pub bucket: Option<BucketName>,
}

/// The feed that other gateways poll.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct RevokedJtis {
    /// The storage tokens that were revoked and have yet to expire.
    pub jtis: Vec<String>,
}

/// Every change to this, but for `revoked`, comes with a `storage_configured` or `storage_health_changed` event.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct StorageStatus {
    /// Whether the S3 gateway listens, and where.
    #[ts(as = "GatewayState")]
    #[schema(value_type = GatewayState)]
    pub gateway: OpenEnum<GatewayState, UnknownState>,
    /// Null while objects are kept in the data folder.
    pub upstream: Option<UpstreamBucket>,
    /// Of the upstream if there is one, else of the store in the data folder.
    #[ts(as = "StorageHealth")]
    #[schema(value_type = StorageHealth)]
    pub health: OpenEnum<StorageHealth, UnknownState>,
    /// Null while no outside deny-list is polled.
    pub deny_list: Option<DenyListStatus>,
    /// The feed of revoked connections. Left out unless `FULA_MCP_CONNECTION_REVOCATION_ENABLED` is on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub connection_list: Option<DenyListStatus>,
    /// Where the key that signs storage tokens comes from.
    pub secret: StorageSecretSource,
    /// Whether a fenced token's `typ`, `iss` and `aud` are checked.
    pub strict: bool,
}

/// Whether the S3 gateway listens.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
#[serde(tag = "state", rename_all = "snake_case")]
pub enum GatewayState {
    /// It does.
    Listening {
        /// Its URL.
        endpoint: String,
    },
    /// It could not. The rest of the broker runs without it.
    NotListening {
        /// What is wrong, for people.
        cause: String,
    },
}

/// How a store or a deny-list is doing.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
#[serde(tag = "state", rename_all = "snake_case")]
pub enum StorageHealth {
    /// The first check has yet to end.
    Unknown,
    /// The last check passed.
    Healthy,
    /// The last check failed.
    Failing {
        /// When it began to fail.
        since: Time,
        /// What is wrong, for people.
        cause: String,
    },
}

/// Where the key that signs storage tokens comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum StorageSecretSource {
    /// Made by Lanyard. Nobody else can make or check its storage tokens.
    Vault,
    /// `LANYARD_STORAGE_SECRET` or `JWT_SECRET`.
    Environment,
}

/// One bucket of an S3-compatible service.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct UpstreamBucket {
    /// Such as `https://s3.eu-west-1.amazonaws.com`, without the bucket. Plain HTTP only on this computer.
    pub endpoint: String,
    /// By default `us-east-1`.
    #[serde(default = "default_region")]
    pub region: String,
    /// The bucket's name.
    pub bucket: String,
}

/// A bucket to keep objects in, with its keys.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct NewUpstream {
    /// The bucket.
    #[serde(flatten)]
    pub place: UpstreamBucket,
    /// Both keys go into the vault, and are never sent back.
    pub access_key_id: Secret,
    /// The secret half of the key pair.
    pub secret_access_key: Secret,
    /// The third part of temporary keys. Set the upstream again before they expire.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub session_token: Option<Secret>,
}

/// Somebody else's feed of revoked jtis.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct DenyListFeed {
    /// The URL to poll.
    pub endpoint: String,
    /// Seconds between polls: by default 30, from 1 to 86400.
    pub refresh_seconds: Option<u32>,
    /// Sent with each poll. A value goes into the vault, and may hold `{{secret:NAME}}`. If this is left out, the
    /// stored headers are kept, unless `endpoint` changes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub headers: Option<BTreeMap<String, Secret>>,
}

/// An outside feed that is polled, of revoked jtis or of revoked connections.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct DenyListStatus {
    /// Less its query, which may hold a secret.
    pub endpoint: String,
    /// Seconds between polls.
    pub refresh_seconds: u32,
    /// The headers that each poll carries. Left out if there are none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[ts(as = "Option<Vec<String>>", optional)]
    pub header_names: Vec<String>,
    /// Set by Fula's variables, and changed only there.
    pub from_environment: bool,
    /// Unless the feed of jtis is healthy, fenced tokens cannot write.
    #[ts(as = "StorageHealth")]
    #[schema(value_type = StorageHealth)]
    pub health: OpenEnum<StorageHealth, UnknownState>,
    /// How many revoked jtis or connections are known.
    pub revoked: usize,
}

impl GatewayState {
    /// Its URL, if it listens.
    pub fn endpoint(&self) -> Option<&str> {
        match self {
            Self::Listening { endpoint } => Some(endpoint),
            Self::NotListening { .. } => None,
        }
    }
}

fn default_region() -> String {
    "us-east-1".into()
}
