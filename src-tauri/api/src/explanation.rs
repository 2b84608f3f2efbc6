//! Asking what a credential could do right now, and why, without its token and without making a call.

use lanyard_policy::{Reason, Scope};
use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::OpenEnum;

/// What a credential might try.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct ExplanationQuestion {
    /// A scope such as `edit:gate/files:write_file` is judged as a call at that gate would be.
    pub scope: Scope,
}

/// Whether a credential could use a scope right now.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
pub struct Explanation {
    /// It could.
    pub allowed: bool,
    /// Why it is not allowed.
    #[ts(as = "Option<Reason>")]
    #[schema(value_type = Option<Reason>)]
    pub reason: Option<OpenEnum<Reason>>,
    /// It is not allowed, but the gate would hold the call and ask a person.
    pub would_ask: bool,
    /// The approval that allows it, where the credential's own scopes do not.
    pub approval_id: Option<String>,
    /// The highest node of its chain whose scopes leave this out.
    pub given_up_at: Option<String>,
}
