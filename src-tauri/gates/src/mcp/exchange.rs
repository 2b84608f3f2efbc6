//! Carries out a message that has been allowed, with whichever kind of server the gate has.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use lanyard_broker::Refusal;
use lanyard_broker::calls::Authority;
use lanyard_mcp::{JsonObject, Notification, Outcome, Response, code};
use lanyard_policy::Reason;

use super::call::McpCall;
use super::method::Method;
use super::outlet::{LOG_LEVELS, Outlet};
use super::session::Session;
use super::upstream::ServerLink;
use super::{changes, retries, tasks};
use crate::loaded::LoadedGate;

/// The link to the server that the client behind `outlet` uses.
pub(super) fn link_of(gate: &LoadedGate, outlet: &Outlet) -> Result<Arc<ServerLink>, Refusal> {
    let upstream = gate.mcp()?;
    match upstream.shared_link() {
        Some(link) => Ok(link),
        None => session_of(outlet)
            .map(|session| upstream.own_link(session, || Outlet::for_session(gate, session))),
    }
}

/// The server's answer, not yet redacted. A notification gets an empty one.
///
/// The futures of rare cases are boxed, since the largest sets how much memory every call has to move.
pub(super) async fn exchange(call: McpCall, authority: &Authority) -> Result<Outcome, Refusal> {
    let McpCall { gates, gate, method, params, outlet, .. } = call;
    let (link, replaced) = (link_of(&gate, &outlet)?, gate.mcp()?.replaced.clone());
    let done = || Ok(Ok(JsonObject::default()));
    let name: &str = match &method {
        Method::Ping => return done(),
        Method::Handshake => return Ok(Ok(handshake(&link, &outlet).await?)),
        Method::ListTools => {
            let (gate, tools) = gates.list_tools(gate, &link).await?;
            let tools: Vec<_> = tools.iter().map(|tool| tool.for_agent(&gate)).collect();
            return Ok(Ok(JsonObject::default().with("tools", tools)));
        }
        Method::Listen { .. } => {
            return replaced
                .run_until_cancelled(Box::pin(changes::listen(&link, params, &outlet)))
                .await
                .unwrap_or_else(done);
        }
        Method::Stream => {
            let streaming = Box::pin(changes::stream(&link, session_of(&outlet)?, &outlet));
            replaced.run_until_cancelled(streaming).await;
            changes::announce_lists(&link, &outlet);
            return done();
        }
        Method::Notice(name) => {
            let connection = link.connection().await?;
            if !connection.is_stateless() {
                connection.notify(Notification { method: (*name).into(), params }).await?;
            }
            return done();
        }
        Method::Unknown { name, is_notification: true } => {
            link.connection().await?.notify(Notification { method: name.clone(), params }).await?;
            return done();
        }
        Method::Read("logging/setLevel", _) => return set_log_level(&link, params, &outlet).await,
        Method::Read("resources/subscribe", _) => {
            return changes::subscribe(&link, session_of(&outlet)?, params, &outlet).await;
        }
        Method::Read("resources/unsubscribe", _) => {
            return changes::unsubscribe(&link, session_of(&outlet)?, params, &outlet).await;
        }
        Method::CallTool(_) => "tools/call",
        Method::Read(name, _) => name,
        Method::Unknown { name, .. } => name,
    };
    let is_about_tasks = matches!(method, Method::Read(name, _) if name.starts_with("tasks/"));
    let connect = || async {
        match &method {
            Method::CallTool(tool) => gates.connection_for(&gate, &link, tool).await,
            _ => Ok(link.connection().await?),
        }
    };
    let send = |params| link.request_on(connect, name, params, Some(&outlet));
    // A stateless client would repeat the call itself, and an edit would then need a second use or approval.
    let is_edit = matches!(method, Method::CallTool(_)) && !method.target().is_read_only(gate.read_only());
    let repeats_for_client = !outlet.client.is_stateless() || is_edit && outlet.rules.has_own_sessions;
    let outcome = if is_about_tasks {
        tasks::request(&link, name, params, &outlet).await?
    } else if repeats_for_client && link.connection().await?.is_stateless() {
        retries::request_until_complete(&link, send, params, &outlet).await?
    } else {
        send(params).await?
    };
    if let Ok(result) = &outcome {
        if let Some(session) = outlet.session.as_ref().filter(|_| !is_about_tasks) {
            tasks::adopt(session, result, method.target().tool(), authority, link, replaced);
        }
        outlet.rules.allow_input_requests(result)?;
    }
    Ok(outcome)
}

async fn handshake(link: &ServerLink, outlet: &Outlet) -> Result<JsonObject, Refusal> {
    let connection = link.connection().await?;
    if let Some(session) = &outlet.session {
        session.is_initialized.store(true, Relaxed);
    }
    let mut offer = connection.offer();
    // Tasks changed their shape in 2026-07-28, and became an extension.
    if connection.is_stateless() != outlet.client.is_stateless() {
        let mut capabilities: JsonObject = offer.get("capabilities").unwrap_or_default();
        capabilities.remove("tasks");
        if let Some(mut extensions) = capabilities.get::<JsonObject>("extensions") {
            extensions.remove(tasks::EXTENSION);
            capabilities.set("extensions", extensions);
        }
        offer.set("capabilities", capabilities);
    }
    Ok(offer)
}

/// The gate keeps the level, and applies it. Only an older server that is the client's own is told.
async fn set_log_level(
    link: &ServerLink,
    params: JsonObject,
    outlet: &Arc<Outlet>,
) -> Result<Outcome, Refusal> {
    let asked: Option<String> = params.get("level");
    let Some(level) = LOG_LEVELS.into_iter().find(|level| Some(*level) == asked.as_deref()) else {
        return Ok(Err(Response::error(code::INVALID_PARAMS, "params.level is not a level that MCP has")));
    };
    *session_of(outlet)?.log_level.lock() = Some(level);
    if outlet.rules.has_own_sessions && !link.connection().await?.is_stateless() {
        return Ok(link.request("logging/setLevel", params, Some(outlet)).await?);
    }
    Ok(Ok(JsonObject::default()))
}

/// A request that needs a session has one, unless its gate was changed after it arrived.
fn session_of(outlet: &Outlet) -> Result<&Arc<Session>, Refusal> {
    outlet.session.as_ref().ok_or_else(|| {
        Refusal::new(Reason::Conflict, "the gate was changed before this call could be sent")
            .hint("Nothing was run, so call again")
    })
}
