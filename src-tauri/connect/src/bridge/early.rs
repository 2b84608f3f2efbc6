//! What the bridge answers by itself to a client that starts before the broker. Clients do not try a failed server again.

use lanyard_mcp::revision::{LAST_WITH_INITIALIZE, SERVED, is_stateless};
use lanyard_mcp::{JsonObject, LISTS, Request};
use serde_json::json;

/// It promises every list, since the client can be told later that one has changed, but not that one exists.
pub(super) fn initialize_result(request: &Request) -> JsonObject {
    let asked: String = request.params.get("protocolVersion").unwrap_or_default();
    let agreed = SERVED.into_iter().find(|&served| served == asked && !is_stateless(served));
    let capabilities =
        LISTS.iter().fold(JsonObject::default(), |all, list| all.with(list, json!({"listChanged": true})));
    JsonObject::default()
        .with("protocolVersion", agreed.unwrap_or(LAST_WITH_INITIALIZE))
        .with("capabilities", capabilities)
        .with("serverInfo", json!({"name": "lanyard", "version": env!("CARGO_PKG_VERSION")}))
}

/// The result with nothing in it, for a method that has one.
pub(super) fn empty_result(method: &str) -> Option<JsonObject> {
    let list = match method {
        "ping" => return Some(JsonObject::default()),
        "resources/templates/list" => "resourceTemplates",
        method => method.strip_suffix("/list").filter(|list| LISTS.contains(list))?,
    };
    Some(JsonObject::default().with(list, [(); 0]))
}
