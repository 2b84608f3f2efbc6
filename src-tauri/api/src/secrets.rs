//! The secrets that are stored for gates.

use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::{Secret, Time};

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
