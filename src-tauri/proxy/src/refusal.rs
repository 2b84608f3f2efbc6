//! The proxy's own refusals, in the form of the broker's, so that an agent reads both alike.

use std::error::Error;

use hyper::header::{CONTENT_TYPE, HeaderValue, PROXY_AUTHENTICATE};
use hyper::{Response, StatusCode};
use lanyard_api::Problem;
use lanyard_net::root_cause;

use crate::destination::Destination;
use crate::random_hex;

pub(crate) type Reply = Response<reqwest::Body>;

#[derive(Debug)]
pub(crate) struct Refusal {
    status: StatusCode,
    code: String,
    detail: String,
    hint: Option<String>,
}

impl Refusal {
    pub(crate) fn new(status: StatusCode, code: &str, detail: impl Into<String>) -> Self {
        Self { status, code: code.into(), detail: detail.into(), hint: None }
    }

    pub(crate) fn invalid(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "invalid_request", detail)
    }

    pub(crate) fn forbidden(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::FORBIDDEN, "forbidden", detail)
    }

    pub(crate) fn no_password() -> Self {
        let detail = "this proxy belongs to one `lanyard run`, and the request lacks its password";
        Self::new(StatusCode::PROXY_AUTHENTICATION_REQUIRED, "unauthorized", detail)
            .hint("Use the whole of HTTPS_PROXY, with its user name and password")
    }

    pub(crate) fn not_for_a_sandbox(detail: impl Into<String>) -> Self {
        Self::forbidden(detail)
            .hint("Of Lanyard, a sandbox reaches only its gates and its own token's routes, at LANYARD_URL")
    }

    pub(crate) fn unreachable(destination: &Destination, cause: &dyn Error) -> Self {
        let detail = format!("{destination} cannot be reached: {}", root_cause(cause));
        Self::new(StatusCode::BAD_GATEWAY, "upstream_failed", detail)
    }

    pub(crate) fn broker_unreachable(cause: &dyn Error) -> Self {
        let detail = format!("Lanyard's broker did not answer, so nothing passes: {}", root_cause(cause));
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "unreachable", detail)
            .hint("Ask your person to start Lanyard. If this call changes things, check what it did before you repeat it")
    }

    pub(crate) fn hint(self, hint: &str) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    pub(crate) fn into_reply(self, path: &str) -> Reply {
        let request_id = random_hex::<8>().unwrap_or_default();
        let problem = Problem {
            type_uri: format!("urn:agentwrit:error:{}", self.code),
            title: self.status.canonical_reason().unwrap_or_default().into(),
            status: self.status.as_u16(),
            detail: self.detail,
            instance: path.into(),
            error_code: self.code,
            request_id: request_id.clone(),
            hint: self.hint,
        };
        let mut reply = Response::new(serde_json::to_vec(&problem).unwrap_or_default().into());
        *reply.status_mut() = self.status;
        let headers = reply.headers_mut();
        headers.insert(CONTENT_TYPE, HeaderValue::from_static("application/problem+json"));
        if let Ok(request_id) = HeaderValue::try_from(request_id) {
            headers.insert("x-request-id", request_id);
        }
        if self.status == StatusCode::PROXY_AUTHENTICATION_REQUIRED {
            // Git sends its password only after this.
            headers.insert(PROXY_AUTHENTICATE, HeaderValue::from_static("Basic realm=\"Lanyard\""));
        }
        reply
    }
}

impl From<lanyard_client::Error> for Refusal {
    fn from(error: lanyard_client::Error) -> Self {
        let lanyard_client::Error::Refused(problem) = error else { return Self::broker_unreachable(&error) };
        let status = StatusCode::from_u16(problem.status).unwrap_or(StatusCode::FORBIDDEN);
        Self { status, code: problem.error_code, detail: problem.detail, hint: problem.hint }
    }
}
