//! Carries a server's questions between the two ways of asking them.
//!
//! Before 2026-07-28 a server sends a request in the middle of a call. From then on it ends the call with
//! `input_required`, and the client repeats the call with its answers. Where the two sides differ, and for an edit
//! at a client's own server, the gate makes one call of the whole exchange, which is judged once.

use std::collections::HashMap;
use std::sync::Arc;

use lanyard_broker::Refusal;
use lanyard_mcp::{JsonObject, Outcome, Request, Response, code};
use parking_lot::Mutex;
use tokio_util::task::AbortOnDropHandle;

use super::outlet::Outlet;
use super::questions::{QUESTION_PREFIX, QUESTION_TIMEOUT, failure};
use super::reply::RunningCall;
use super::session::Session;
use super::upstream::ServerLink;

/// The methods that `input_required` can answer.
pub(super) const METHODS_WITH_INPUT: [&str; 3] = ["tools/call", "prompts/get", "resources/read"];
const MAX_ROUNDS: usize = 16;
const MAX_PAUSED_CALLS: usize = 64;

/// A stateless client's calls that the gate keeps open, by the id of the question that each waits on.
#[derive(Default)]
pub(super) struct PausedCalls(Mutex<HashMap<String, PausedCall>>);

struct PausedCall {
    method: String,
    call: RunningCall,
    _expiry: AbortOnDropHandle<()>,
}

/// At a stateless server: asks the client each question, and repeats the request for it.
pub(super) async fn request_until_complete<F: Future<Output = Result<Outcome, Refusal>>>(
    link: &ServerLink,
    send: impl Fn(JsonObject) -> F,
    mut params: JsonObject,
    outlet: &Arc<Outlet>,
) -> Result<Outcome, Refusal> {
    for _ in 0..MAX_ROUNDS {
        let outcome = send(params.clone()).await?;
        let Ok(result) = &outcome else { return Ok(outcome) };
        match result.get::<String>("resultType").as_deref() {
            None | Some("complete") => return Ok(outcome),
            Some("input_required") => outlet.rules.allow_input_requests(result)?,
            Some(_) if outlet.client.is_stateless() => return Ok(outcome),
            Some(_) => {
                return Err(link.failed("the server's result is of a kind that only 2026-07-28 has").into());
            }
        }
        let (requests, mut responses) =
            (result.get::<JsonObject>("inputRequests").unwrap_or_default(), JsonObject::default());
        for (key, request) in Vec::from_iter(requests.iter()) {
            let request = JsonObject::parse(request.get()).unwrap_or_default();
            let asked: String = request.get("method").unwrap_or_default();
            match outlet.ask(&asked, request.get("params").unwrap_or_default()).await {
                Ok(answer) => responses.set(key, answer),
                Err(error) => return Ok(Err(error)),
            }
        }
        params.set("inputResponses", responses);
        params.remove("requestState");
        if let Some(state) = result.raw("requestState") {
            params.set("requestState", state);
        }
    }
    Err(link.failed(&format!("the server asked for input more than {MAX_ROUNDS} times in one call")).into())
}

/// For a stateless client: keeps `call` running, and returns the result that asks `question`.
pub(super) fn pause(
    session: &Arc<Session>,
    method: &str,
    call: RunningCall,
    id: String,
    question: Request,
) -> Outcome {
    let mut paused = session.paused.0.lock();
    if paused.len() == MAX_PAUSED_CALLS {
        return Err(failure("too many calls are waiting for this client's input, so this one was cancelled"));
    }
    let request = JsonObject::default().with("method", question.method).with("params", question.params);
    let result = JsonObject::default()
        .with("resultType", "input_required")
        .with("inputRequests", JsonObject::default().with(&id, request))
        .with("requestState", &id);
    let expiry = tokio::spawn({
        let (session, id) = (session.clone(), id.clone());
        async move {
            session.ended.run_until_cancelled(tokio::time::sleep(QUESTION_TIMEOUT)).await;
            session.paused.0.lock().remove(&id);
        }
    });
    paused.insert(id, PausedCall { method: method.into(), call, _expiry: AbortOnDropHandle::new(expiry) });
    Ok(result)
}

/// The id of the question that `request` is the retry for, if the gate asked it.
pub(super) fn question_of(request: &Request) -> Option<String> {
    request.params.get("requestState").filter(|state: &String| state.starts_with(QUESTION_PREFIX))
}

/// Gives the server the answer in `retry`, and returns the call that waited for it. Nothing else of `retry` is sent.
pub(super) fn resume(
    session: Option<&Session>,
    id: &str,
    retry: &Request,
) -> Result<RunningCall, JsonObject> {
    let resumed = || {
        let session = session?;
        let mut paused = session.paused.0.lock();
        paused.get(id).filter(|paused| paused.method == retry.method)?;
        let answer = retry.params.get::<JsonObject>("inputResponses").and_then(|responses| responses.get(id));
        session.questions.answer(id, answer.ok_or_else(|| failure("the client gave no answer")));
        Some(paused.remove(id)?.call)
    };
    let detail = "the call that asked for this input has ended. If it changes things, check what it did before you repeat it";
    resumed().ok_or_else(|| Response::error(code::INVALID_PARAMS, detail))
}
