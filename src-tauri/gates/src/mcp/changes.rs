//! Tells a client what has changed at its server: a list, a resource or a task.
//!
//! Before 2026-07-28 a client subscribes to each resource, and reads one stream for its session. From then on it
//! names all that it wants in a `subscriptions/listen`. Either kind of client can have either kind of server.

use std::sync::Arc;
use std::time::Duration;

use lanyard_broker::Refusal;
use lanyard_mcp::revision::META_SUBSCRIPTION;
use lanyard_mcp::{JsonObject, LISTS, Notification, Outcome, Response, code};
use tokio::sync::broadcast::Receiver;
use tokio::sync::broadcast::error::RecvError;

use super::outlet::Outlet;
use super::session::Session;
use super::upstream::{Change, Connection, ServerLink};

pub(super) const TOOLS_CHANGED: &str = "notifications/tools/list_changed";
const RESOURCE_UPDATED: &str = "notifications/resources/updated";
const ACKNOWLEDGED: &str = "notifications/subscriptions/acknowledged";
const RESOURCES: &str = "resourceSubscriptions";
const TASKS: &str = "taskIds";
/// For one session, or one `subscriptions/listen`.
const MAX_SUBSCRIPTIONS: usize = 256;
const MAX_URI_BYTES: usize = 4096;
/// The wait before a server that has ended a `subscriptions/listen` is sent another.
const LISTEN_AGAIN_AFTER: Duration = Duration::from_secs(2);

/// Whether a notification announces a change, and so is for whoever follows that.
pub(super) fn is_change(method: &str) -> bool {
    changed_list(method).is_some() || method == RESOURCE_UPDATED || is_about_a_task(method)
}

/// Whether a `subscriptions/listen` asks for no more than any visitor may know.
pub(super) fn is_for_lists_only(params: &JsonObject) -> bool {
    let filter: JsonObject = params.get("notifications").unwrap_or_default();
    filter.iter().all(|(name, _)| LISTS.iter().any(|list| name == list_key(list)))
}

/// `resources/subscribe`, with which an older client adds to what its session's stream carries.
pub(super) async fn subscribe(
    link: &ServerLink,
    session: &Session,
    params: JsonObject,
    outlet: &Arc<Outlet>,
) -> Result<Outcome, Refusal> {
    let (uri, connection) = (params.get::<String>("uri").unwrap_or_default(), link.connection().await?);
    let is_full = || session.subscribed.borrow().len() >= MAX_SUBSCRIPTIONS;
    if uri.len() > MAX_URI_BYTES || is_full() {
        return Ok(Err(too_many()));
    }
    let outcome = match connection.is_stateless() {
        true if connection.offers("resources", "subscribe") => Ok(JsonObject::default()),
        true => Err(Response::error(code::METHOD_NOT_FOUND, "the server offers no subscriptions")),
        false => link.request("resources/subscribe", params, Some(outlet)).await?,
    };
    if outcome.is_ok() && !is_full() {
        connection.note_subscription(&uri);
        session.subscribed.send_if_modified(|uris| uris.insert(uri));
    }
    Ok(outcome)
}

/// `resources/unsubscribe`. A shared server is not told, since another caller may follow the same resource.
pub(super) async fn unsubscribe(
    link: &ServerLink,
    session: &Session,
    params: JsonObject,
    outlet: &Arc<Outlet>,
) -> Result<Outcome, Refusal> {
    let (uri, connection) = (params.get::<String>("uri").unwrap_or_default(), link.connection().await?);
    session.subscribed.send_if_modified(|uris| uris.remove(&uri));
    if connection.is_stateless() || !outlet.rules.has_own_sessions {
        return Ok(Ok(JsonObject::default()));
    }
    connection.forget_subscription(&uri);
    Ok(link.request("resources/unsubscribe", params, Some(outlet)).await?)
}

/// Serves a stateless client's `subscriptions/listen`, until the server ends it or is replaced by another.
pub(super) async fn listen(
    link: &ServerLink,
    params: JsonObject,
    outlet: &Outlet,
) -> Result<Outcome, Refusal> {
    let Some(mut filter) = params.get::<JsonObject>("notifications") else {
        return Ok(Err(Response::error(code::INVALID_PARAMS, "params.notifications must be an object")));
    };
    if uris_in(&filter).len() > MAX_SUBSCRIPTIONS
        || uris_in(&filter).iter().any(|uri| uri.len() > MAX_URI_BYTES)
    {
        return Ok(Err(too_many()));
    }
    if filter.contains(TASKS) {
        let mut ids: Vec<String> = filter.get(TASKS).unwrap_or_default();
        ids.retain(|id| owns_task(outlet, id));
        filter.set(TASKS, ids);
    }
    let (mut changes, connection) = (link.changes(), link.connection().await?);
    let mut connections = link.watch();
    let params = params.with("notifications", filter);
    tokio::select! {
        outcome = follow(connection, &mut changes, params, outlet) => Ok(outcome),
        _ = connections.changed() => Ok(Ok(JsonObject::default())),
    }
}

/// Feeds an older client's stream, across restarts of the server. It starts no server, and never returns.
pub(super) async fn stream(link: &ServerLink, session: &Session, outlet: &Outlet) {
    let (mut changes, mut connections, mut subscribed) =
        (link.changes(), link.watch(), session.subscribed.subscribe());
    loop {
        let mut filter =
            LISTS.iter().fold(JsonObject::default(), |filter, list| filter.with(&list_key(list), true));
        filter.set(RESOURCES, &*subscribed.borrow_and_update());
        let connection = connections.borrow_and_update().upgrade();
        let had_a_server = connection.is_some();
        let following = async {
            let Some(connection) = connection.filter(|connection| connection.is_usable()) else {
                return std::future::pending().await;
            };
            let params = JsonObject::default().with("notifications", filter);
            match follow(connection, &mut changes, params, outlet).await {
                Ok(_) => tokio::time::sleep(LISTEN_AGAIN_AFTER).await,
                Err(_) => std::future::pending().await,
            }
        };
        tokio::select! {
            () = following => {}
            _ = subscribed.changed() => {}
            _ = connections.changed() => if had_a_server {
                announce_lists(link, outlet);
            },
        }
    }
}

/// Tells the client to list again, because its server is another now.
pub(super) fn announce_lists(link: &ServerLink, outlet: &Outlet) {
    let Some(connection) = link.watch().borrow().upgrade() else { return };
    for list in LISTS.into_iter().filter(|list| connection.offers(list, "listChanged")) {
        outlet.announce(Notification::list_changed(list));
    }
}

/// Passes on what the `params` of a `subscriptions/listen` ask for, after word of how much of it the server offers.
async fn follow(
    connection: Arc<Connection>,
    changes: &mut Receiver<Arc<Change>>,
    params: JsonObject,
    outlet: &Outlet,
) -> Outcome {
    let filter: JsonObject = params.get("notifications").unwrap_or_default();
    if connection.is_stateless() {
        let (id, listening) = connection.listen(params, outlet);
        return tokio::select! {
            biased;
            () = pass_on(changes, &filter, Some(id), outlet) => Ok(JsonObject::default()),
            outcome = listening => outcome,
        };
    }
    let mut honoured = JsonObject::default();
    for list in LISTS.into_iter().filter(|list| connection.offers(list, "listChanged")) {
        if filter.get(&list_key(list)) == Some(true) {
            honoured.set(&list_key(list), true);
        }
    }
    let mut uris = Vec::new();
    for uri in uris_in(&filter) {
        let params = JsonObject::default().with("uri", &uri);
        if connection.has_subscription(&uri)
            || matches!(connection.request("resources/subscribe", params, None).await, Ok(Ok(_)))
        {
            connection.note_subscription(&uri);
            uris.push(uri);
        }
    }
    if !uris.is_empty() {
        honoured.set(RESOURCES, uris);
    }
    drop(connection);
    if outlet.client.is_stateless() {
        let params = JsonObject::default().with("notifications", honoured);
        outlet.announce(Notification { method: ACKNOWLEDGED.into(), params });
    }
    pass_on(changes, &filter, None, outlet).await;
    Ok(JsonObject::default())
}

/// Passes on the changes that the server sends for `subscription`, and those for nobody that `filter` asks for.
async fn pass_on(
    changes: &mut Receiver<Arc<Change>>,
    filter: &JsonObject,
    subscription: Option<u64>,
    outlet: &Outlet,
) {
    let uris = uris_in(filter);
    let wants_list = |list: &str| filter.get(&list_key(list)) == Some(true);
    let is_wanted = |Notification { method, params }: &Notification| match changed_list(method) {
        Some(list) => wants_list(list),
        None if method == RESOURCE_UPDATED => {
            params.get::<String>("uri").is_some_and(|updated| uris.iter().any(|uri| is_within(&updated, uri)))
        }
        None => {
            let is_followed = filter.contains(TASKS) || !outlet.client.is_stateless();
            is_followed && params.get::<String>("taskId").is_some_and(|id| owns_task(outlet, &id))
        }
    };
    loop {
        let change = match changes.recv().await {
            Ok(change) => change,
            Err(RecvError::Closed) => return,
            // What was missed is unknown, so all of it may have changed.
            Err(RecvError::Lagged(_)) => {
                let lists = LISTS.into_iter().filter(|list| wants_list(list)).map(Notification::list_changed);
                let params = uris.iter().map(|uri| JsonObject::default().with("uri", uri));
                let resources = params.map(|params| Notification { method: RESOURCE_UPDATED.into(), params });
                lists.chain(resources).for_each(|notification| outlet.announce(notification));
                continue;
            }
        };
        let is_for_this = match change.subscription {
            Some(_) => change.subscription == subscription,
            None => is_wanted(&change.notification),
        };
        if is_for_this && (outlet.client.is_stateless() || change.notification.method != ACKNOWLEDGED) {
            outlet.announce(without_subscription(change.notification.clone()));
        }
    }
}

/// The id is the gate's, and means nothing to the client.
fn without_subscription(mut notification: Notification) -> Notification {
    if let Some(mut meta) = notification.params.get::<JsonObject>("_meta") {
        meta.remove(META_SUBSCRIPTION);
        notification.params.set("_meta", meta);
    }
    notification
}

/// A server may report an update to a part of the resource that was subscribed to.
fn is_within(updated: &str, subscribed: &str) -> bool {
    updated
        .strip_prefix(subscribed)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with(['/', '#', '?']) || subscribed.ends_with('/'))
}

fn changed_list(method: &str) -> Option<&str> {
    method.strip_prefix("notifications/")?.strip_suffix("/list_changed").filter(|list| LISTS.contains(list))
}

fn is_about_a_task(method: &str) -> bool {
    matches!(method, "notifications/tasks" | "notifications/tasks/status")
}

fn owns_task(outlet: &Outlet, id: &str) -> bool {
    outlet.session.as_ref().is_some_and(|session| session.tasks.tool_of(id).is_some())
}

fn list_key(list: &str) -> String {
    format!("{list}ListChanged")
}

fn uris_in(filter: &JsonObject) -> Vec<String> {
    filter.get(RESOURCES).unwrap_or_default()
}

fn too_many() -> JsonObject {
    let detail = format!(
        "a client can follow {MAX_SUBSCRIPTIONS} resources, with URIs of up to {MAX_URI_BYTES} bytes"
    );
    Response::error(code::INVALID_PARAMS, &detail)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_subscription_covers_its_parts_and_not_its_neighbours() {
        let updates = ["file:///a", "file:///a/b", "file:///a#top", "file:///ab", "file:///"];
        assert_eq!(updates.map(|updated| is_within(updated, "file:///a")), [true, true, true, false, false]);
    }
}
