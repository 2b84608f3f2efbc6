//! Tasks, which are calls that go on after their reply. Each belongs to the session that started it, and is
//! cancelled when the authority of its call ends.

use std::collections::VecDeque;
use std::sync::Arc;

use lanyard_broker::Refusal;
use lanyard_broker::calls::Authority;
use lanyard_mcp::{JsonObject, Outcome, Response, code};
use parking_lot::Mutex;
use tokio_util::sync::{CancellationToken, DropGuard};

use super::outlet::Outlet;
use super::session::Session;
use super::upstream::ServerLink;

/// The capability, under `extensions`, of a stateless client that takes a task for a result.
pub(super) const EXTENSION: &str = "io.modelcontextprotocol/tasks";
/// For one session. Past it, the oldest that has finished is forgotten, or else the oldest is cancelled.
const MAX_TASKS: usize = 256;
const MAX_ID_BYTES: usize = 4096;

#[derive(Default)]
pub(super) struct Tasks(Mutex<VecDeque<Task>>);

struct Task {
    id: String,
    tool: String,
    authority: Authority,
    finished: CancellationToken,
    _cancel_on_drop: DropGuard,
}

impl Tasks {
    /// The tool that started the task `id`, if that is one of these.
    pub(super) fn tool_of(&self, id: &str) -> Option<String> {
        self.find(id, |task| task.tool.clone())
    }

    fn find<T>(&self, id: &str, read: impl FnOnce(&Task) -> T) -> Option<T> {
        self.0.lock().iter().find(|task| task.id == id).map(read)
    }
}

/// Makes the task that `result` announces, if any, the session's own. `replaced` says when to let go of `link`.
pub(super) fn adopt(
    session: &Session,
    result: &JsonObject,
    tool: String,
    authority: &Authority,
    link: Arc<ServerLink>,
    replaced: CancellationToken,
) {
    let id: Option<String> = match result.get::<String>("resultType").as_deref() {
        Some("task") => result.get("taskId"),
        _ => result.get::<JsonObject>("task").and_then(|task| task.get("taskId")),
    };
    let Some(id) = id.filter(|id| id.len() <= MAX_ID_BYTES) else { return };
    let (finished, unwanted) = (CancellationToken::new(), session.ended.child_token());
    let mut tasks = session.tasks.0.lock();
    if tasks.len() == MAX_TASKS {
        let oldest = tasks.iter().position(|task| task.finished.is_cancelled()).unwrap_or(0);
        tasks.remove(oldest);
    }
    let (params, authority) = (JsonObject::default().with("taskId", &id), authority.clone());
    let _cancel_on_drop = unwanted.clone().drop_guard();
    tasks.push_back(Task {
        id,
        tool,
        authority: authority.clone(),
        finished: finished.clone(),
        _cancel_on_drop,
    });

    // The task is at this connection's server, and no other is started just to be told.
    let started_at = link.watch().borrow().clone();
    tokio::spawn(async move {
        tokio::select! {
            biased;
            () = finished.cancelled() => return,
            _ = authority.ended() => {}
            () = unwanted.cancelled() => {}
            () = replaced.cancelled() => {}
        }
        if let Some(connection) = started_at.upgrade().filter(|connection| connection.is_usable()) {
            let client = JsonObject::default()
                .with("extensions", JsonObject::default().with(EXTENSION, JsonObject::default()));
            let meta = JsonObject::default().with(lanyard_mcp::revision::META_CLIENT_CAPABILITIES, client);
            let params = if connection.is_stateless() { params.with("_meta", meta) } else { params };
            let _ = connection.request("tasks/cancel", params, None).await;
        }
        drop(link);
    });
}

/// Sends a request about tasks. The server takes all of a gate's callers for one, so the gate keeps them apart.
pub(super) async fn request(
    link: &ServerLink,
    method: &str,
    params: JsonObject,
    outlet: &Arc<Outlet>,
) -> Result<Outcome, Refusal> {
    let find = |about: &JsonObject| {
        let tasks = &outlet.session.as_ref()?.tasks;
        tasks.find(&about.get::<String>("taskId")?, |task| (task.authority.clone(), task.finished.clone()))
    };
    if method == "tasks/list" {
        return Ok(link.request(method, params, Some(outlet)).await?.map(|result| {
            let mut tasks: Vec<JsonObject> = result.get("tasks").unwrap_or_default();
            tasks.retain(|task| find(task).is_some());
            result.with("tasks", tasks)
        }));
    }
    let Some((authority, finished)) = find(&params) else {
        return Ok(Err(Response::error(code::INVALID_PARAMS, "no task of this session has this id")));
    };
    if method == "tasks/update" {
        authority.check()?;
    }
    let outcome = link.request(method, params, Some(outlet)).await?;
    let status = outcome.as_ref().ok().and_then(|result| result.get::<String>("status"));
    if method == "tasks/result" && outcome.is_ok()
        || matches!(status.as_deref(), Some("completed" | "failed" | "cancelled"))
    {
        finished.cancel();
    }
    Ok(outcome)
}
