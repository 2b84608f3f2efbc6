//! Sorts the fields of an entry that say nothing of how to reach its server.
//!
//! Only a known field goes on the bridge's entry. Another may be invalid there, as Codex's `oauth_resource` is, or
//! hold a key.

use serde_json::Value;

use super::Obstacle;
use crate::McpClient;
use crate::syntax::ServerEntry;

/// What a gate waits for a tool by default, and the most that it can, in seconds.
const GATE_TIMEOUTS: (u64, u64) = (55, 3600);

/// Fields that a client applies to whatever it starts, so they mean the same for the bridge.
const CARRIED: &str = "active disabled enabled required name description source \
    timeout tool_timeout_sec toolTimeoutMs startup_timeout_sec startup_timeout_ms startupTimeoutMs connect_timeout \
    connectionTimeout tools allowedTools available_tools enabledTools enabled_tools includeTools disabledTools \
    disabled_tools excludeTools directTools alwaysAllow autoApprove default_tools_approval_mode trust alwaysLoad \
    supports_parallel_tool_calls sampling elicitation lifecycle";

/// Fields without which the server would not work, or would be less confined.
const ESSENTIAL: [(&str, &str); 3] = [
    ("sandbox sandboxEnabled", "confines it, and a gate would run it unconfined"),
    ("experimental_environment environment_id", "runs it on another computer"),
    (
        "headersHelper http_headers_helper authProviderType targetServiceAccount client_cert clientCertificate",
        "gets its credentials in a way that only its client can",
    ),
];

pub(super) struct ClientFields {
    /// For the bridge's entry.
    pub carried: ServerEntry,
    pub dropped: Vec<String>,
    /// For the gate, so that it gives up no sooner than the client would.
    pub timeout: Option<u64>,
}

impl ClientFields {
    /// A snippet has no `client`, and so no entry to carry a field to.
    pub(super) fn sort(rest: ServerEntry, client: Option<McpClient>) -> Result<Self, Obstacle> {
        let mut sorted =
            Self { timeout: timeout(&rest, client), carried: ServerEntry::new(), dropped: Vec::new() };
        for (field, value) in rest {
            let is_in = |list: &str| list.split(' ').any(|listed| listed == field);
            let is_unused = is_default(&value);
            if let Some((_, why)) = ESSENTIAL.iter().find(|(fields, _)| is_in(fields) && !is_unused) {
                return Err(format!("its `{field}` {why}"));
            } else if client.is_some() && is_in(CARRIED) {
                sorted.carried.insert(field, value);
            } else if client.is_some() && !is_unused && field.to_lowercase().contains("tool") {
                return Err(format!(
                    "its `{field}` may limit its tools, and Lanyard does not know that field"
                ));
            } else if !is_unused && !is_in("timeout tool_timeout_sec toolTimeoutMs") {
                sorted.dropped.push(field);
            }
        }
        Ok(sorted)
    }

    pub(super) fn is_disabled(&self) -> bool {
        let is = |field, flag: bool| self.carried.get(field) == Some(&flag.into());
        is("disabled", true) || is("enabled", false) || is("active", false)
    }
}

fn is_default(value: &Value) -> bool {
    match value {
        Value::Null | Value::Bool(false) => true,
        Value::Array(items) => items.is_empty(),
        Value::Object(members) => members.is_empty(),
        Value::String(text) => ["", "local", "dynamic_discovery"].contains(&text.as_str()),
        _ => false,
    }
}

fn timeout(entry: &ServerEntry, client: Option<McpClient>) -> Option<u64> {
    let (usual, most) = GATE_TIMEOUTS;
    let number = |field| entry.get(field).and_then(Value::as_f64);
    let in_seconds = |timeout: f64| {
        let is_milliseconds = client.map_or(timeout > most as f64, |client| client.row().counts_milliseconds);
        if is_milliseconds { timeout / 1000.0 } else { timeout }
    };
    let given = number("tool_timeout_sec")
        .or(number("toolTimeoutMs").map(|timeout| timeout / 1000.0))
        .or(number("timeout").map(in_seconds));
    let seconds = given.map(|seconds| seconds.ceil() as u64).or_else(|| client?.row().default_timeout)?;
    (seconds > usual).then_some(seconds.min(most))
}
