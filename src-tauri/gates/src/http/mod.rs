//! `/gate/<gate>/<path>`: an HTTP API behind the edit rule.

mod body;
mod headers;
mod links;
mod probe;
mod range;
mod reply;
mod request;
mod route;
mod speaks;
mod upstream;

use axum::extract::Request;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use lanyard_broker::Refusal;

pub(crate) use self::probe::probe;
use self::request::{HttpCall, ReceivedRequest};
use self::route::Route;
pub use self::speaks::is_git_path;
pub(crate) use self::upstream::HttpUpstream;
use crate::gates::Gates;

impl Gates {
    /// Passes one request through the HTTP gate that its path names, and returns the upstream's reply.
    ///
    /// If the call's authority ends while the reply streams, the caller's connection is aborted. Otherwise a caller that
    /// is slow to read would still get all that is buffered for it.
    pub async fn pass_http(&self, request: Request) -> Result<Response, Refusal> {
        let (head, body) = request.into_parts();
        let name = Route::gate_of(&head)?;
        let is_git_listing = head.uri.path().ends_with("/info/refs")
            && head
                .headers
                .get(header::USER_AGENT)
                .is_some_and(|agent| agent.as_bytes().starts_with(b"git/"));
        let (received, call) = self.receive::<ReceivedRequest>(&name, head, body).await?;
        let mut push = None;
        let passing = async {
            call.count()?;
            let request = HttpCall::new(received, &call).await?;
            push = request.git_push();
            call.pass(request).await
        };
        passing.await.or_else(|refusal| {
            call.line.refuse(&refusal);
            // Git shows an HTTP error's body only for its first request, and only if that is plain text.
            let reason = format!("Lanyard refused it [{}]: {}", refusal.reason, refusal.with_hint());
            if is_git_listing
                && matches!(
                    refusal.reason,
                    lanyard_policy::Reason::RuleViolation | lanyard_policy::Reason::InsufficientScope
                )
            {
                return Ok((axum::http::StatusCode::FORBIDDEN, reason + "\n").into_response());
            }
            // A push that was sent may have been made, so it is not "rejected".
            let rejection =
                push.filter(|_| !call.line.was_permitted()).and_then(|push| push.rejection(&reason));
            let head = [(header::CONTENT_TYPE, "application/x-git-receive-pack-result")];
            rejection.map(|report| (head, report).into_response()).ok_or(refusal)
        })
    }
}
