//! The edit rule: the remediation switch, edit tokens, and the check that applies both.

use lanyard_policy::{Gate, Reason, Rules};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use ts_rs::TS;
use utoipa::ToSchema;

use super::{Name, OpenEnum, Secret, Time};

/// The whole new state of the remediation switch.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
#[schema(as = Flip)]
pub struct RemediationUpdate {
    /// Whether edits can be allowed at all.
    pub enabled: bool,
    /// Turn off again after this long, at most a day. Left out, it stays on until the broker stops.
    pub for_seconds: Option<i64>,
    /// Turn it on for these gates, and off for every other. Left out, it is on for all. Off is always for all.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub gates: Option<Vec<Gate>>,
}

impl RemediationUpdate {
    /// On or off for every gate, with no time limit.
    pub fn everywhere(enabled: bool) -> Self {
        Self { enabled, for_seconds: None, gates: None }
    }
}

/// The remediation switch.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
pub struct Remediation {
    /// Whether edits can be allowed at all.
    pub enabled: bool,
    /// When it goes off by itself.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub until: Option<Time>,
    /// The only gates that it is on for. Left out if it is on for all, or is off.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub gates: Option<Vec<Gate>>,
}

impl Remediation {
    /// Off, which is always for every gate.
    pub const OFF: Self = Self { enabled: false, until: None, gates: None };

    /// Whether edits can be allowed at `gate`.
    pub fn is_on_for(&self, gate: &Gate) -> bool {
        self.enabled && self.gates.as_ref().is_none_or(|gates| gates.contains(gate))
    }
}

/// An edit token to make.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct NewEditToken {
    /// The one gate that it opens.
    pub gate: Gate,
    /// By default, all.
    pub tools: Option<Vec<String>>,
    /// Seconds, by default 900.
    pub ttl: Option<i64>,
    /// How many edits it allows, its delegates' included.
    pub max_uses: Option<u64>,
    /// Its name in the tree.
    pub label: Option<Name>,
    /// By default `jwt`.
    pub format: Option<TokenFormat>,
    /// True makes a token for the gate's read-only calls alone. It takes no `tools` or `max_uses`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub read_only: bool,
    /// What its calls and those of its delegates must pass.
    #[serde(default, skip_serializing_if = "Rules::is_empty")]
    pub rules: Rules,
}

/// The form of an edit token.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum TokenFormat {
    /// A signed JWT.
    Jwt,
    /// 64 hex digits.
    Opaque,
}

/// A new edit token.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct EditToken {
    /// The token, sent this once.
    pub token: Secret,
    /// Its node in the tree.
    pub id: String,
    /// Seconds until it expires.
    pub expires_in: i64,
}

/// An edit that a tool is about to make.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct EditQuestion {
    /// What the caller presented as its edit token.
    pub token: Option<Secret>,
    /// The gate, which need not be defined.
    pub gate: Gate,
    /// Left out, it asks about every tool.
    pub tool: Option<String>,
    /// The call's arguments. Without them, a call that any rule is about is refused.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub arguments: Option<Box<RawValue>>,
}

/// What the edit rule says of one call.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct EditVerdict {
    /// The call may be made, and was counted as a use.
    pub allowed: bool,
    /// `remediation_disabled`, `no_edit_scope` or `rule_violation`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Reason>)]
    pub reason: Option<OpenEnum<Reason>>,
    /// With `rule_violation`: which argument broke which rule, for the agent to read.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub detail: Option<String>,
}
