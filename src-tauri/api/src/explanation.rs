//! Asking what a credential could do right now, and why, without its token and without making a call.

use lanyard_policy::{Reason, Scope};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use ts_rs::TS;
use utoipa::ToSchema;

use super::{BindingRule, OpenEnum, RuleViolation};

/// What a credential might try.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct ExplanationQuestion {
    /// A scope such as `edit:gate/files:write_file` is judged as a call at that gate would be.
    pub scope: Scope,
    /// That call's arguments, for rules to judge. Without them, the answer lists the rules instead.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(type = "unknown", optional)]
    #[schema(value_type = Option<Object>)]
    pub arguments: Option<Box<RawValue>>,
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
    /// The approval or the grant that allows it, where the credential's own scopes do not.
    pub approval_id: Option<String>,
    /// The highest node of its chain whose scopes leave this out.
    pub given_up_at: Option<String>,
    /// With the reason `rule_violation`: the rule that would refuse, and the node that added it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub violation: Option<RuleViolation>,
    /// The rules that the call must pass. If no arguments were given, `allowed` holds only for those that do.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[ts(as = "Option<Vec<BindingRule>>", optional)]
    pub rules: Vec<BindingRule>,
}
