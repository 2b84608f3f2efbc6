//! How each of a client's methods is judged, and which of its params are passed on.

use lanyard_mcp::revision::{META_CLIENT_CAPABILITIES, META_CLIENT_INFO, META_LOG_LEVEL, META_REVISION};
use lanyard_mcp::{JsonObject, Message, Request};
use lanyard_policy::Target;

use super::changes::is_for_lists_only;

/// The read-only methods, each with the members of its params.
const READS: [(&str, &[&str]); 14] = [
    ("resources/list", &["cursor"]),
    ("resources/templates/list", &["cursor"]),
    ("resources/read", &["uri", "inputResponses", "requestState"]),
    ("resources/subscribe", &["uri"]),
    ("resources/unsubscribe", &["uri"]),
    ("prompts/list", &["cursor"]),
    ("prompts/get", &["name", "arguments", "inputResponses", "requestState"]),
    ("completion/complete", &["ref", "argument", "context"]),
    ("logging/setLevel", &["level"]),
    ("tasks/list", &["cursor"]),
    ("tasks/get", &["taskId"]),
    ("tasks/result", &["taskId"]),
    ("tasks/update", &["taskId", "inputResponses"]),
    ("tasks/cancel", &["taskId"]),
];
const TOOL_CALL: [&str; 5] = ["name", "arguments", "task", "inputResponses", "requestState"];
/// What a client tells its own server about itself, or about the server's questions.
const NOTICES: [&str; 3] =
    ["notifications/roots/list_changed", "notifications/progress", "notifications/tasks/status"];
const GONE_FROM_STATELESS: [&str; 6] = [
    "ping",
    "logging/setLevel",
    "resources/subscribe",
    "resources/unsubscribe",
    "tasks/list",
    "tasks/result",
];
/// The members of `_meta` that describe the gate's own connection, and that it fills in itself.
const CONNECTION_META: [&str; 5] =
    ["progressToken", META_REVISION, META_CLIENT_CAPABILITIES, META_CLIENT_INFO, META_LOG_LEVEL];

pub(super) enum Method {
    /// `initialize` or `server/discover`, answered from the gate's own handshake with the server.
    Handshake,
    /// Answered by the gate.
    Ping,
    ListTools,
    /// With the tool's name.
    CallTool(String),
    /// A row of [`READS`].
    Read(&'static str, &'static [&'static str]),
    /// `subscriptions/listen`.
    Listen {
        is_for_lists_only: bool,
    },
    /// The `GET` that opens an older client's stream.
    Stream,
    /// One of [`NOTICES`].
    Notice(&'static str),
    /// It could do anything, so it is mutating.
    Unknown {
        name: String,
        is_notification: bool,
    },
}

impl Method {
    /// None for a message that never reaches a server, such as a known method in a shape that MCP does not have.
    pub(super) fn of(message: &Message) -> Option<Self> {
        let name = match message {
            Message::Request(request) => return Self::of_request(request),
            Message::Notification(notification) => notification.method.as_str(),
            Message::Response(_) => return None,
        };
        match NOTICES.into_iter().find(|notice| *notice == name) {
            Some(notice) => Some(Self::Notice(notice)),
            None if matches!(name, "notifications/initialized" | "notifications/cancelled") => None,
            // A server may run a request that merely lacks its id.
            None if !name.starts_with("notifications/") => None,
            None => Some(Self::Unknown { name: name.into(), is_notification: true }),
        }
    }

    fn of_request(Request { method, params, .. }: &Request) -> Option<Self> {
        match method.as_str() {
            "initialize" | "server/discover" => Some(Self::Handshake),
            "ping" => Some(Self::Ping),
            "tools/list" => Some(Self::ListTools),
            "tools/call" => {
                let is_object = |json: &str| json.starts_with('{') || json == "null";
                let has_arguments = params.raw("arguments").is_none_or(|json| is_object(json.get()));
                params.get("name").filter(|_| has_arguments).map(Self::CallTool)
            }
            "subscriptions/listen" => Some(Self::Listen { is_for_lists_only: is_for_lists_only(params) }),
            name if name.starts_with("notifications/") => None,
            name => Some(match READS.iter().find(|(known, _)| *known == name) {
                Some(&(name, members)) => Self::Read(name, members),
                None => Self::Unknown { name: name.into(), is_notification: false },
            }),
        }
    }

    pub(super) fn target(&self) -> Target<'_> {
        match self {
            Self::CallTool(name) => Target::Tool(name),
            Self::Read(method, _) => Target::Read(method),
            Self::Listen { is_for_lists_only: false } => Target::Read("subscriptions/listen"),
            Self::Unknown { name, .. } => Target::Edit(name),
            _ => Target::Visit,
        }
    }

    /// Keeps only the known members of `params`. Go's parser would take a stray `Name` for the tool's `name`.
    pub(super) fn params_to_send(&self, mut params: JsonObject) -> JsonObject {
        let mut meta: JsonObject = params.get("_meta").unwrap_or_default();
        params.remove("_meta");
        let mut params = match self {
            Self::Handshake | Self::Ping | Self::ListTools | Self::Stream => return JsonObject::default(),
            Self::CallTool(name) => params.only(&TOOL_CALL).with("name", name),
            Self::Read(_, members) => params.only(members),
            Self::Listen { .. } => params.only(&["notifications"]),
            Self::Notice(_) | Self::Unknown { .. } => params,
        };
        if matches!(self, Self::CallTool(_))
            && params.raw("arguments").is_some_and(|json| json.get() == "null")
        {
            params.remove("arguments");
        }
        CONNECTION_META.iter().for_each(|name| drop(meta.remove(name)));
        if meta.is_empty() { params } else { params.with("_meta", meta) }
    }
}

/// Whether the caller's revision has the method `name`, or at least has not dropped it.
pub(super) fn is_in_revision(name: &str, is_stateless: bool) -> bool {
    if is_stateless { !GONE_FROM_STATELESS.contains(&name) } else { name != "subscriptions/listen" }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use serde_json::json;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_method_that_only_resembles_a_known_one_is_mutating_or_goes_nowhere(
            name in "( |notifications/|x)?([tT]ools/[cC]all|[rR]esources/read|tasks/get)[ /x]?",
            has_id: bool,
        ) {
            let mut message = json!({"jsonrpc": "2.0", "method": name, "params": {"name": "t"}});
            if has_id {
                message["id"] = 1.into();
            }
            let method = Method::of(&Message::parse(message.to_string().as_bytes()).unwrap());
            let expected = match (name.as_str(), has_id) {
                ("tools/call", true) => Some(Target::Tool("t")),
                ("resources/read" | "tasks/get", true) => Some(Target::Read(&name)),
                _ => (has_id != name.starts_with("notifications/")).then_some(Target::Edit(&name)),
            };
            prop_assert_eq!(method.as_ref().map(Method::target), expected);
        }
    }
}
