//! The secrets that are stored for gates.

use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::{Secret, Segment, Time};

/// A secret to store.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct SecretValue {
    /// No route ever returns it.
    pub value: Secret,
}

/// All that can be learnt of a stored secret.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct StoredSecret {
    /// What `{{secret:NAME}}` refers to it by.
    pub name: String,
    /// When it was last stored.
    pub updated_at: Time,
    /// The gates that refer to it.
    pub used_by: Vec<String>,
}

/// The stored secrets, without their values.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct SecretList {
    /// All of them, in one page.
    pub secrets: Vec<StoredSecret>,
}

/// Which key to seal or open files with.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct FileKeyRequest {
    /// That of an earlier key. Left out, a new key is made.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nonce: Option<Segment>,
}

/// A key for files that are kept outside the broker, such as the backups of a client's config.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct FileKey {
    /// Keep it with the file, to get the key again. It is no secret.
    pub nonce: String,
    /// 32 bytes in hex. The broker derives it from the vault's key and `nonce`, and stores neither.
    pub key: Secret,
}
