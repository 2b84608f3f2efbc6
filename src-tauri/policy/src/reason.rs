//! The reason for every refusal.

use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

/// Why something was refused. The codes are stable: they are stored in the audit trail.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Reason {
    // The request itself.
    /// The request is malformed, or a value in it is not allowed.
    InvalidRequest,
    /// A lifetime is out of range.
    InvalidTtl,
    /// The request is over a size limit.
    TooLarge,
    /// The request did not arrive in time.
    TooSlow,
    /// What it names does not exist.
    NotFound,
    /// It clashes with the present state.
    Conflict,
    /// Too many requests, or too many are waiting.
    RateLimited,
    /// Its `Origin` or `Host` is not this broker's.
    ForeignSite,
    /// The broker itself failed.
    Internal,

    // Who is asking. Only the audit trail tells these apart.
    /// No token was sent.
    TokenMissing,
    /// The token cannot be read.
    TokenMalformed,
    /// No credential has this opaque token.
    TokenUnknown,
    /// Its time has run out.
    TokenExpired,
    /// Its `nbf` is in the future.
    TokenNotYetValid,
    /// It, or something above it, was revoked.
    TokenRevoked,
    /// Its app, or the app of the agent that holds it, is paused.
    TokenPaused,
    /// Its holder released it.
    TokenReleased,
    /// A renewal replaced it.
    TokenRenewed,
    /// It was for one use, which has been made.
    TokenSpent,
    /// No trusted key signed it.
    BadSignature,
    /// The nonce of a registration is unknown, used or too old.
    BadNonce,
    /// The admin secret, or an app's id or secret, is wrong.
    WrongSecret,
    /// Its issuer is not the trusted one.
    WrongIssuer,
    /// Its `aud` lacks the audience that is required.
    WrongAudience,
    /// Its `sub` matches none of its issuer's `subjects`.
    WrongSubject,
    /// It is signed with another algorithm than its issuer's key is for.
    WrongAlgorithm,
    /// Its identity provider's keys could not be fetched.
    IssuerUnreachable,
    /// A storage token has a fence, but does not say that it is fenced.
    TokenAmbiguous,
    /// A storage token's `token_use` is unknown.
    WrongTokenUse,
    /// A fenced token lacks a part of its fence.
    FenceMalformed,
    /// A fenced token lacks what strict mode demands.
    NotStrictShape,

    // A step that does not fit inside its parent.
    /// More than the app's ceiling was asked for.
    AboveCeiling,
    /// An agent asked for more than its launch token allows.
    WiderThanLaunchToken,
    /// A delegation asked for more than its source holds.
    WiderThanDelegator,
    /// The token's scopes do not cover the route or the read.
    InsufficientScope,

    // The tree.
    /// The chain of delegates is at its limit.
    TooDeep,
    /// The task was revoked, and takes no more agents.
    TaskRevoked,
    /// Only a token that an agent holds can delegate.
    CannotDelegate,
    /// This kind of token cannot be renewed.
    CannotRenew,
    /// An app or a member asked for what is not theirs, or what only an admin may change.
    NotOwner,
    /// A paused app tried to sign in.
    AppPaused,

    // The edit rule.
    /// The switch is off.
    RemediationDisabled,
    /// No token that came with the call may edit with this tool.
    NoEditScope,
    /// The edit token has no calls left.
    UsesExhausted,
    /// A person said no.
    ApprovalDenied,
    /// No answer came, or the approval ended.
    ApprovalLapsed,
    /// An argument breaks a rule.
    RuleViolation,
    /// A sandbox refused a host that has no gate.
    HostRefused,

    // Gates.
    /// A gate with a command was defined from another computer.
    NotLoopback,
    /// The upstream could not be reached, or broke off.
    UpstreamFailed,
    /// The upstream did not answer in time.
    UpstreamSilent,

    // Storage.
    /// A storage token would hold more than its agent.
    WiderThanAgent,
    /// No fenced token may use this S3 operation.
    OperationClosed,
    /// The bucket is not the token's.
    OtherBucket,
    /// The token lacks the perm that the operation needs.
    PermMissing,
    /// The key is outside `ai/`.
    OutsidePrefix,
    /// The key has a `.` or `..` segment.
    DotSegment,
    /// Writes are refused while the outside deny-list cannot be fetched.
    DenyListUnreachable,
}

impl Reason {
    /// The nearest reason that the first release's clients know. They fail on any other, so an audit event or an
    /// inspection gives this one, and the exact reason in a field of its own.
    pub fn nearest_in_first_release(self) -> Self {
        match self {
            Self::TokenPaused | Self::AppPaused => Self::TokenRevoked,
            Self::WrongSubject => Self::WrongIssuer,
            Self::WrongAlgorithm => Self::BadSignature,
            Self::RuleViolation | Self::HostRefused => Self::InsufficientScope,
            known => known,
        }
    }

    /// This reason, if [`Self::nearest_in_first_release`] does not already say it.
    pub fn if_newer(self) -> Option<Self> {
        (self != self.nearest_in_first_release()).then_some(self)
    }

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
                | TokenPaused
                | TokenReleased
                | TokenRenewed
                | TokenSpent
                | BadSignature
                | BadNonce
                | WrongSecret
                | WrongIssuer
                | WrongAudience
                | WrongSubject
                | WrongAlgorithm
                | IssuerUnreachable
                | TokenAmbiguous
                | WrongTokenUse
                | FenceMalformed
                | NotStrictShape
        )
    }
}
