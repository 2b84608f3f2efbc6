//! Serves one JSON-RPC request: finds its session, runs it through the pipeline, and replies.

use std::sync::Arc;

use axum::http::{HeaderMap, StatusCode};
use lanyard_broker::Refusal;
use lanyard_mcp::{JsonObject, Outcome, Request, Response, code, headers};
use lanyard_policy::Target;
use tokio_util::sync::CancellationToken;

use super::answer::Answer;
use super::call::{McpCall, Visit};
use super::client::ClientProfile;
use super::exchange::link_of;
use super::method::{Method, is_in_revision};
use super::outlet::Outlet;
use super::questions::failure;
use super::queue::queue;
use super::reply::{self, Reply, RunningCall};
use super::revision::CallerRevision;
use super::session::{SessionInUse, SessionKey};
use super::{retries, tasks};
use crate::pipeline::CallContext;

pub(super) async fn serve(
    request: Request,
    method: Option<Method>,
    head: HeaderMap,
    call: CallContext,
    stopping: &CancellationToken,
) -> Result<Answer, Refusal> {
    let revision = match CallerRevision::of(&request, &head) {
        Ok(revision) => revision,
        Err(error) => {
            call.line.refuse(&Refusal::invalid("the request breaks the rules of MCP's transport"));
            return Ok(Answer::error(StatusCode::BAD_REQUEST, request.id, error));
        }
    };
    let is_stateless = revision.is_stateless();
    let Some(method) =
        method.filter(|method| is_in_revision(&request.method, is_stateless) && call.relays(method))
    else {
        let detail = "this method does not pass this Lanyard gate, or its params are not as MCP has them";
        call.line.refuse(&Refusal::invalid(detail));
        let error = Response::error(code::METHOD_NOT_FOUND, detail);
        return Ok(Answer::error(revision.status(&Err(error.clone())), request.id, error));
    };

    let (key, client) =
        (SessionKey::of(&call, &head, is_stateless), ClientProfile::of(&request, revision, &head)?);
    call.keep_tokens_out_of("the client's capabilities", &client.capabilities)?;
    call.keep_tokens_out_of("the client's name", &client.info)?;
    call.tokens.keep_out_of("the log level", client.log_level.as_deref().unwrap_or_default().as_bytes())?;
    let cancelled = call.gates.mcp_callers.cancellations.cancelled(&key, &request.id);
    let in_use = session_for(&request, &method, &client, key, &call)?;
    let session = in_use.as_deref().cloned();

    let takes_questions = match is_stateless {
        true => retries::METHODS_WITH_INPUT.contains(&request.method.as_str()),
        false => headers::accepts_events(&head) && !matches!(method, Method::Handshake),
    };
    let reply = Reply::new(&request, revision, session.clone(), takes_questions);
    if let Some(question) = retries::question_of(&request).filter(|_| is_stateless) {
        call.precheck(&Visit)?;
        call.keep_tokens_out_of("the answer", &request.params.get("inputResponses").unwrap_or_default())?;
        // The call has its line already.
        call.line.discard();
        return Ok(match retries::resume(session.as_deref(), &question, &request) {
            Ok(running) => reply.send(running).await,
            Err(error) => Answer::error(StatusCode::OK, request.id, error),
        });
    }
    if method.target() != Target::Visit {
        call.count()?;
    }

    let client = match &session {
        _ if is_stateless => client,
        Some(session) => session.profile.clone(),
        None => ClientProfile::default(),
    };
    let (outbox, inbox) = queue(call.owner.clone());
    let mut outlet = Outlet::new(&call.gate, client, session.clone(), outbox);
    (outlet.takes_questions, outlet.takes_notifications) = (takes_questions, headers::accepts_events(&head));
    let is_initialize = request.method == "initialize";
    let is_listen = matches!(method, Method::Listen { .. });
    let stopping = if is_listen { stopping.child_token() } else { CancellationToken::new() };
    let own_session = in_use.as_ref().filter(|_| call.gate.definition().has_own_sessions());
    let ended = own_session.map(|session| session.ended.clone()).unwrap_or_default();
    let running = RunningCall::start(inbox, async move {
        let (_in_use, name) = (in_use, request.method.clone());
        let outcome = tokio::select! {
            biased;
            () = cancelled => Err(failure("the request was cancelled")),
            outcome = run(call, request, method, head, outlet.into()) => outcome,
            () = ended.cancelled() => Err(failure("the session has ended")),
            () = stopping.cancelled() => Ok(JsonObject::default()),
        };
        revision.adapt(&name, outcome)
    });
    let mut answer = reply.send(running).await;
    let opened = session.filter(|_| is_initialize);
    answer.session_id = opened.and_then(|session| session.id_to_give().map(headers::encode));
    Ok(answer)
}

/// At a shared server a session is opened only for what the gate must remember.
fn session_for(
    request: &Request,
    method: &Method,
    client: &ClientProfile,
    key: SessionKey,
    call: &CallContext,
) -> Result<Option<SessionInUse>, Refusal> {
    let (sessions, is_own) = (call.sessions(), call.gate.definition().has_own_sessions());
    if is_own && request.method == "initialize" {
        return sessions.issue(call, key, client).map(Some);
    }
    // A client whose session was lost opens another and sends the call again, and only that try is recorded.
    let found = sessions.find(&key).inspect_err(|_| call.line.discard())?;
    let may_start_a_task = || {
        let extensions: JsonObject = client.capabilities.get("extensions").unwrap_or_default();
        request.params.contains("task") || extensions.contains(tasks::EXTENSION)
    };
    let needs_one = match method {
        Method::Ping => false,
        Method::Read("logging/setLevel" | "resources/subscribe" | "resources/unsubscribe", _) => true,
        Method::CallTool(_) | Method::Unknown { .. } => is_own || may_start_a_task(),
        _ => is_own,
    };
    if found.is_some() || !needs_one || !call.gates.broker.calls().may_visit(&call.caller, &call.gate.config)
    {
        return Ok(found);
    }
    sessions.find_or_open(call, key, client).map(Some)
}

async fn run(
    call: CallContext,
    request: Request,
    method: Method,
    head: HeaderMap,
    outlet: Arc<Outlet>,
) -> Outcome {
    if matches!(method, Method::Ping) {
        return Ok(JsonObject::default());
    }
    let line = call.line.clone();
    let relayed = async {
        let mut call = call;
        if let Method::CallTool(tool) = &method {
            call = call.with_tools_checked(tool, &outlet).await?;
            if outlet.client.is_stateless()
                && has_mismatched_header(&call, tool, &request.params, &head, &outlet).await?
            {
                let detail = "an Mcp-Param header differs from the argument that it repeats";
                line.refuse(&Refusal::invalid(detail));
                return Ok(Err(Response::error(code::HEADER_MISMATCH, detail)));
            }
        }
        let outcome = call.pass(McpCall::new(&call, method, request.params, outlet)?).await?;
        let (Ok(reply) | Err(reply)) = &outcome;
        call.budget.take_for_reply(reply.size())?;
        Ok(outcome)
    };
    let outcome = relayed.await.unwrap_or_else(|refusal| {
        line.refuse(&refusal);
        reply::refused(&request.method, &refusal)
    });
    line.end();
    outcome
}

/// A proxy before the gate may have routed by such a header. One that is missing is no fault, since a client on
/// standard input sends none, and the server gets its own from the arguments that were judged.
async fn has_mismatched_header(
    call: &CallContext,
    tool: &str,
    params: &JsonObject,
    head: &HeaderMap,
    outlet: &Outlet,
) -> Result<bool, Refusal> {
    let has_any = head.keys().any(|name| name.as_str().starts_with(headers::PARAM_PREFIX));
    if !has_any || !call.gates.broker.calls().may_visit(&call.caller, &call.gate.config) {
        return Ok(false);
    }
    let link = link_of(&call.gate, outlet)?;
    let Some(tool) = call.gates.find_tool(&call.gate, &link, tool).await? else { return Ok(false) };
    let number = |text: &Option<String>| text.as_ref()?.parse::<f64>().ok();
    Ok(tool.argument_headers(&params.get("arguments").unwrap_or_default()).iter().any(|(name, expected)| {
        let expected = headers::decode(expected);
        let mut sent = head.get_all(name).iter().map(headers::decode);
        sent.any(|sent| sent != expected && (number(&sent).is_none() || number(&sent) != number(&expected)))
    }))
}
