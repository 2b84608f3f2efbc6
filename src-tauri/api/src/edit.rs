use lanyard_policy::{Gate, Reason};
use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::{Name, Secret, Time};

#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Flip)]
pub struct RemediationUpdate {
    pub enabled: bool,
    /// Turn off again after this long, at most a day. Left out, it stays on until the broker stops.
    pub for_seconds: Option<i64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
pub struct Remediation {
    pub enabled: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub until: Option<Time>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct NewEditToken {
    pub gate: Gate,
    /// By default, all.
    pub tools: Option<Vec<String>>,
    /// Seconds, by default 900.
    pub ttl: Option<i64>,
    /// How many mutating calls it allows, its delegates' included.
    pub max_uses: Option<u64>,
    pub label: Option<Name>,
    /// By default `jwt`.
    pub format: Option<TokenFormat>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum TokenFormat {
    Jwt,
    /// 64 hex digits.
    Opaque,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct EditToken {
    pub token: Secret,
    /// Its node in the tree.
    pub id: String,
    pub expires_in: i64,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct EditQuestion {
    pub token: Option<Secret>,
    pub gate: Gate,
    /// Left out, it asks about every tool.
    pub tool: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct EditVerdict {
    pub allowed: bool,
    /// `remediation_disabled` or `no_edit_scope`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<Reason>,
}
