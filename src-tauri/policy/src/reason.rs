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
    TooLarge,
    TooSlow,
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
    TokenNotYetValid,
    TokenRevoked,
    TokenReleased,
    TokenRenewed,
    TokenSpent,
    BadSignature,
    BadNonce,
    WrongSecret,
    WrongIssuer,
    WrongAudience,
    IssuerUnreachable,
    TokenAmbiguous,
    WrongTokenUse,
    FenceMalformed,
    NotStrictShape,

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
    ApprovalDenied,
    ApprovalLapsed,

    // Gates.
    NotLoopback,
    UpstreamFailed,
    UpstreamSilent,

    // Storage.
    WiderThanAgent,
    OperationClosed,
    OtherBucket,
    PermMissing,
    OutsidePrefix,
    DotSegment,
    DenyListUnreachable,
}

impl Reason {
    /// Whether the caller failed to prove who it is.
    pub fn is_unauthenticated(self) -> bool {
        use Reason::*;
        matches!(
            self,
            TokenMissing
                | TokenMalformed
                | TokenUnknown
                | TokenExpired
                | TokenNotYetValid
                | TokenRevoked
                | TokenReleased
                | TokenRenewed
                | TokenSpent
                | BadSignature
                | BadNonce
                | WrongSecret
                | WrongIssuer
                | WrongAudience
                | IssuerUnreachable
                | TokenAmbiguous
                | WrongTokenUse
                | FenceMalformed
                | NotStrictShape
        )
    }
}
