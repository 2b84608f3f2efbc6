//! `/gate/<gate>/<path>`: an HTTP API behind the edit rule.

mod body;
mod headers;
mod links;
mod range;
mod reply;
mod request;
mod route;
mod upstream;

use axum::extract::Request;
use axum::response::Response;
use lanyard_broker::Refusal;

use self::request::{HttpCall, ReceivedRequest};
use self::route::Route;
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
        let (received, call) = self.receive::<ReceivedRequest>(&name, head, body).await?;
        let passing = async {
            call.count()?;
            call.pass(HttpCall::new(received, &call)?).await
        };
        passing.await.inspect_err(|refusal| call.line.refuse(refusal))
    }
}
