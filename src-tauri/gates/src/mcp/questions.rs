//! A server's requests to its client, such as for a person's input: judged, redacted, recorded and answered.

use std::collections::HashMap;
use std::time::Duration;

use lanyard_mcp::{JsonObject, Message, Notification, Outcome, Request, RequestId, Response, code, to_json};
use parking_lot::Mutex;
use tokio::sync::oneshot;
use tokio::time::timeout;

use super::outlet::{Outlet, keep_masks_out_of, redact};
use super::session::{Session, random_id};
use crate::preview;

/// For a person to answer.
pub(super) const QUESTION_TIMEOUT: Duration = Duration::from_secs(600);
/// The id of each question starts with this. The server's own ids could repeat after it restarts.
pub(super) const QUESTION_PREFIX: &str = "lanyard-question-";
/// A longer question is recorded without its params.
const MAX_RECORDED_BYTES: usize = 4096;

/// The questions that one client has yet to answer, by id.
#[derive(Default)]
pub(super) struct Questions(Mutex<HashMap<String, oneshot::Sender<Outcome>>>);

/// Withdraws a question that has no answer when this is dropped.
struct OpenQuestion<'a> {
    id: String,
    session: &'a Session,
    outlet: &'a Outlet,
}

impl Questions {
    pub(super) fn is_open(&self, id: &str) -> bool {
        self.0.lock().contains_key(id)
    }

    /// An answer to no open question is dropped.
    pub(super) fn answer(&self, id: &str, answer: Outcome) {
        if let Some(asker) = self.0.lock().remove(id) {
            let _ = asker.send(answer);
        }
    }
}

impl Outlet {
    /// The answer for the server: the client's, or the gate's if the client may not or cannot be asked.
    pub(super) async fn ask(&self, method: &str, params: JsonObject) -> Outcome {
        let Some(session) = self.session.as_deref().filter(|_| self.rules.has_own_sessions) else {
            return answer_without_client(method);
        };
        let redactor = self.redactor();
        let (params, is_blanked) = redact(&redactor, params).map_err(|refusal| failure(&refusal.detail))?;
        let shown = || {
            let json = (params.size() <= MAX_RECORDED_BYTES).then(|| to_json(&params))?;
            preview::build(&redactor, |builder| builder.json("/arguments", &json)).ok()
        };
        let redacted_method = redactor.text(method);
        let line = session.broker.calls().open_server_request(&session.authority, &redacted_method, shown);
        if let Err(refusal) = self.rules.allow_question(method) {
            line.refuse(&refusal);
            return answer_without_client(method).map_err(|error| error.with("message", refusal.with_hint()));
        }
        let answer = match self.can_answer(method, session) {
            true => self.put_to_client(session, redacted_method, params).await,
            false => Err(cannot_answer()),
        };
        // The server may write the answer anywhere.
        if let Some(refusal) =
            answer.as_ref().ok().and_then(|answer| keep_masks_out_of(&redactor, answer).err())
        {
            line.refuse(&refusal);
            return Err(failure(&refusal.detail));
        }
        let error = answer
            .as_ref()
            .err()
            .map(|error| redactor.text(&error.get::<String>("message").unwrap_or_default()));
        line.answer(None, error.as_deref());
        line.add_reply(answer.as_ref().map_or(0, JsonObject::size), &[], is_blanked);
        match answer {
            Ok(roots) if method == "roots/list" => {
                let roots = self.rules.folders.bound_roots(roots).await;
                session.roots.note(&roots);
                Ok(roots)
            }
            answer => answer,
        }
    }

    fn can_answer(&self, method: &str, session: &Session) -> bool {
        let has_a_way = self.takes_questions && (self.client.is_stateless() || session.issued_id().is_some());
        has_a_way
            && match method.split_once('/') {
                Some((capability @ ("elicitation" | "roots" | "sampling"), _)) => {
                    self.client.capabilities.contains(capability)
                }
                _ => !self.client.is_stateless(),
            }
    }

    async fn put_to_client(&self, session: &Session, method: String, params: JsonObject) -> Outcome {
        let id = format!("{QUESTION_PREFIX}{}", random_id().map_err(|refusal| failure(&refusal.detail))?);
        let (asker, answer) = oneshot::channel();
        session.questions.0.lock().insert(id.clone(), asker);
        let question = OpenQuestion { id, session, outlet: self };
        let request = Request { id: RequestId::from(question.id.as_str()), method, params };
        if self.abandoned.is_cancelled() || !self.send_redacted(Message::Request(request)) {
            return Err(failure("the question could not be sent to the client"));
        }
        tokio::select! {
            biased;
            () = self.abandoned.cancelled() => Err(failure("the call that this question is for has been cut off")),
            () = session.ended.cancelled() => Err(failure("the client's session has ended")),
            answer = timeout(QUESTION_TIMEOUT, answer) => {
                answer.ok().and_then(Result::ok).unwrap_or_else(|| Err(failure("the client did not answer in time")))
            }
        }
    }
}

impl Drop for OpenQuestion<'_> {
    fn drop(&mut self) {
        let was_open = self.session.questions.0.lock().remove(&self.id).is_some();
        if was_open && !self.outlet.client.is_stateless() {
            self.outlet.send_redacted(Message::Notification(Notification::cancel(&self.id.as_str().into())));
        }
    }
}

/// How the gate answers a request that reaches no client.
pub(super) fn answer_without_client(method: &str) -> Outcome {
    match method {
        "ping" => Ok(JsonObject::default()),
        "roots/list" => Ok(JsonObject::default().with("roots", [(); 0])),
        _ => Err(cannot_answer()),
    }
}

/// An error in place of the client's answer.
pub(super) fn failure(detail: &str) -> JsonObject {
    Response::error(code::INTERNAL_ERROR, detail)
}

fn cannot_answer() -> JsonObject {
    let detail = "the client cannot be asked this. It needs the capability, and a Lanyard gate with `sessions` set to `own`";
    Response::error(code::METHOD_NOT_FOUND, detail)
}
