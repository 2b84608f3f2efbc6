use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

/// Why something was refused. The codes are stable: they are stored in the audit trail.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Reason {
    // The request itself.
    InvalidRequest,
    InvalidTtl,
    NotFound,
    Conflict,
    RateLimited,
    ForeignSite,
    Internal,

    // Who is asking. Only the audit trail tells these apart.
    TokenMissing,
    TokenMalformed,
    TokenUnknown,
    TokenExpired,
    TokenRevoked,
    TokenReleased,
    TokenRenewed,
    TokenSpent,
    BadSignature,
    BadNonce,
    WrongSecret,

    // The four checks.
    AboveCeiling,
    WiderThanLaunchToken,
    WiderThanDelegator,
    InsufficientScope,

    // The tree.
    TooDeep,
    TaskRevoked,
    CannotDelegate,
    CannotRenew,
    NotOwner,

    // The edit rule.
    RemediationDisabled,
    NoEditScope,
    UsesExhausted,
}
