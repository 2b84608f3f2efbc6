//! What goes with a gate when it is removed.

use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::Preview;

/// What removing a gate would end.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct GateRemoval {
    /// Its edit tokens, their delegates, and its approvals.
    #[serde(flatten)]
    pub credentials: Preview,
    /// The identity providers that are trusted at it. One that is trusted nowhere else is removed.
    pub issuers: Vec<String>,
}
