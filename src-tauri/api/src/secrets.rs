use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::{Secret, Time};

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct SecretValue {
    pub value: Secret,
}

/// All that can be learnt of a stored secret.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct StoredSecret {
    pub name: String,
    pub updated_at: Time,
    /// The gates that refer to it.
    pub used_by: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct SecretList {
    pub secrets: Vec<StoredSecret>,
}
