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
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use lanyard_broker::Refusal;
use lanyard_policy::Reason;

pub(crate) use self::probe::probe;
use self::request::{HttpCall, ReceivedRequest};
use self::route::Route;
pub use self::speaks::is_git_path;
use self::speaks::{Push, is_from_git};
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
        let is_git_listing = head.uri.path().ends_with("/info/refs") && is_from_git(&head.headers);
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
            // A push that was sent may have been made, so it is not "rejected".
            let push = push.filter(|_| !call.line.was_permitted());
            refusal_for_git(&refusal, is_git_listing, push).ok_or(refusal)
        })
    }
}

/// The refusal in a form that git prints. It shows an HTTP error's body only for its first request, the listing of
/// refs, and only if that is plain text.
fn refusal_for_git(refusal: &Refusal, is_listing: bool, push: Option<Push>) -> Option<Response> {
    let reason = format!("Lanyard refused it [{}]: {}", refusal.reason, refusal.with_hint());
    if is_listing && matches!(refusal.reason, Reason::RuleViolation | Reason::InsufficientScope) {
        return Some((StatusCode::FORBIDDEN, reason + "\n").into_response());
    }
    let head = [(header::CONTENT_TYPE, "application/x-git-receive-pack-result")];
    Some((head, push?.rejection(&reason)?).into_response())
}
