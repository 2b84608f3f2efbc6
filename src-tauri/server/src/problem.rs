//! The one place where a reason becomes an HTTP status and an error code.

use axum::Json;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use lanyard_api::Problem;
use lanyard_broker::Refusal;
use lanyard_policy::Reason;

/// An error reply. The guard writes its body, because only the guard knows the path and the request id.
#[derive(Clone)]
pub struct ApiError {
    status: StatusCode,
    code: &'static str,
    detail: String,
    hint: Option<&'static str>,
    retry_after: Option<u32>,
}

impl ApiError {
    /// For the few errors that HTTP has a more exact status for.
    pub fn with_status(status: StatusCode, refusal: Refusal) -> Self {
        Self { status, ..refusal.into() }
    }

    pub fn status(&self) -> StatusCode {
        self.status
    }

    pub fn into_problem(self, instance: &str, request_id: &str) -> Problem {
        Problem {
            type_uri: format!("urn:agentwrit:error:{}", self.code),
            title: self.status.canonical_reason().unwrap_or_default().into(),
            status: self.status.as_u16(),
            detail: self.detail,
            instance: instance.into(),
            error_code: self.code.into(),
            request_id: request_id.into(),
            hint: self.hint.map(Into::into),
        }
    }

    pub fn render(self, instance: &str, request_id: &str) -> Response {
        let (status, retry_after) = (self.status, self.retry_after);
        let mut response = (status, Json(self.into_problem(instance, request_id))).into_response();
        let headers = response.headers_mut();
        headers.insert(header::CONTENT_TYPE, HeaderValue::from_static("application/problem+json"));
        match status {
            // Git sends its password only after this. It goes by the path, so a stranger learns nothing of the gate.
            StatusCode::UNAUTHORIZED
                if instance.starts_with("/gate/") && lanyard_gates::is_git_path(instance) =>
            {
                headers.insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Basic realm=\"Lanyard\""))
            }
            StatusCode::UNAUTHORIZED => {
                headers.insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"))
            }
            StatusCode::TOO_MANY_REQUESTS => {
                headers.insert(header::RETRY_AFTER, retry_after.unwrap_or(1).into())
            }
            _ => None,
        };
        response
    }
}

impl From<Refusal> for ApiError {
    fn from(refusal: Refusal) -> Self {
        use Reason::*;
        let (status, code) = match refusal.reason {
            InvalidRequest => (StatusCode::BAD_REQUEST, "invalid_request"),
            InvalidTtl => (StatusCode::BAD_REQUEST, "invalid_ttl"),
            TooLarge => (StatusCode::PAYLOAD_TOO_LARGE, "invalid_request"),
            TooSlow => (StatusCode::REQUEST_TIMEOUT, "invalid_request"),
            NotFound => (StatusCode::NOT_FOUND, "not_found"),
            Conflict => (StatusCode::CONFLICT, "conflict"),
            RateLimited => (StatusCode::TOO_MANY_REQUESTS, "rate_limited"),
            Internal => (StatusCode::INTERNAL_SERVER_ERROR, "internal_error"),
            TokenMissing | TokenMalformed | TokenUnknown | TokenExpired | TokenRevoked | TokenReleased
            | TokenRenewed | TokenSpent | BadSignature | BadNonce | WrongSecret | TokenNotYetValid
            | TokenPaused | WrongSubject | WrongAlgorithm | WrongIssuer | WrongAudience
            | IssuerUnreachable | TokenAmbiguous | WrongTokenUse | FenceMalformed | NotStrictShape => {
                (StatusCode::UNAUTHORIZED, "unauthorized")
            }
            ForeignSite | AboveCeiling | TaskRevoked | CannotDelegate | CannotRenew | NotOwner
            | NotLoopback | OperationClosed | OtherBucket | PermMissing | OutsidePrefix | DotSegment
            | DenyListUnreachable => (StatusCode::FORBIDDEN, "forbidden"),
            WiderThanLaunchToken | WiderThanDelegator | WiderThanAgent | TooDeep => {
                (StatusCode::FORBIDDEN, "scope_violation")
            }
            AppPaused => (StatusCode::FORBIDDEN, "app_paused"),
            InsufficientScope | HostRefused => (StatusCode::FORBIDDEN, "insufficient_scope"),
            RemediationDisabled => (StatusCode::FORBIDDEN, "remediation_disabled"),
            NoEditScope | UsesExhausted => (StatusCode::FORBIDDEN, "no_edit_scope"),
            RuleViolation => (StatusCode::FORBIDDEN, "rule_violation"),
            ApprovalDenied => (StatusCode::FORBIDDEN, "approval_denied"),
            ApprovalLapsed => (StatusCode::FORBIDDEN, "approval_lapsed"),
            UpstreamFailed => (StatusCode::BAD_GATEWAY, "upstream_failed"),
            UpstreamSilent => (StatusCode::GATEWAY_TIMEOUT, "upstream_silent"),
        };
        Self { status, code, detail: refusal.detail, hint: refusal.hint, retry_after: refusal.retry_after }
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        (self.status, axum::Extension(self)).into_response()
    }
}
