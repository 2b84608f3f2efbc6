//! What the broker says about rules. A rule itself is [`lanyard_policy::Rule`].

use lanyard_policy::{Rule, Rules, Violation};
use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::{OpenEnum, RecordedCall};

/// A rule, and where it comes from.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
pub struct BindingRule {
    /// The node that added it. Null for the gate's own, and for one that is only being tried.
    pub node_id: Option<String>,
    /// The rule.
    pub rule: Rule,
    /// The same in words.
    pub sentence: String,
}

/// Which argument breaks which rule.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
pub struct RuleViolation {
    /// The rule.
    #[serde(flatten)]
    pub broken: BindingRule,
    /// Null if no one argument is at fault.
    pub argument: Option<String>,
    /// Such as `the argument path is outside what is allowed`.
    pub cause: String,
}

/// Rules to try on the record of calls. All the other fields that are given must match a call.
#[derive(Clone, Debug, Default, Serialize, Deserialize, TS, ToSchema)]
#[ts(optional_fields)]
pub struct RuleTrial {
    /// They are not saved.
    #[ts(as = "Vec<Rule>")]
    pub rules: Rules,
    /// Only the calls at this gate.
    pub gate: Option<String>,
    /// Only those under this app.
    pub app_id: Option<String>,
    /// Only those that this node made or allowed.
    pub node_id: Option<String>,
    /// The `next` of the answer before.
    pub after: Option<u64>,
}

/// What rules would have done to up to 1000 recorded calls, from the latest back.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct RuleTrialPage {
    /// How many calls were looked at.
    pub looked_at: usize,
    /// How many of them a rule is about, and would surely have let pass.
    pub passed: usize,
    /// Those that would have been refused, or about which there is a doubt. Newest first.
    pub calls: Vec<TriedCall>,
    /// Pass it as `after` for older calls. Null if there are none.
    pub next: Option<u64>,
}

/// A recorded call that rules would have refused, or might have. Paths are judged by the disk as it is now.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct TriedCall {
    /// The call.
    pub call: RecordedCall,
    /// Null if what the record has of it passes.
    pub violation: Option<RuleViolation>,
    /// Set if the record lacks some of what a rule judges, so that the answer could be wrong.
    #[ts(as = "Option<RecordGap>")]
    #[schema(value_type = Option<RecordGap>)]
    pub doubt: Option<OpenEnum<RecordGap>>,
}

/// What the record lacks of a call's arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum RecordGap {
    /// It has only the start of a value. The call's `cut` says which.
    Cut,
    /// They were not kept.
    NotKept,
}

/// One argument that a tool declares.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
pub struct ToolArgument {
    /// As a rule names it, with dots into objects.
    pub name: String,
    /// The JSON Schema type of its value, or of its members if it is a list. Null if the schema does not say.
    #[serde(rename = "type")]
    pub value_type: Option<String>,
    /// Whether it is a list.
    pub is_list: bool,
    /// Whether the tool needs it in every call.
    pub required: bool,
}

impl BindingRule {
    /// `rule`, as the node `node_id` added it.
    pub fn new(node_id: Option<&str>, rule: &Rule) -> Self {
        Self { node_id: node_id.map(Into::into), rule: rule.clone(), sentence: rule.to_string() }
    }
}

impl From<&Violation> for RuleViolation {
    fn from(violation: &Violation) -> Self {
        let broken = BindingRule::new(violation.node.as_deref(), &violation.rule);
        Self { broken, argument: violation.argument.clone(), cause: violation.cause() }
    }
}
