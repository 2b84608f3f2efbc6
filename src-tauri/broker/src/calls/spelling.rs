//! How routes and headers are spelt.

/// Headers that belong to one connection, and so never pass through a gate.
pub const HOP_BY_HOP: [&str; 9] = [
    "connection",
    "keep-alive",
    "proxy-authenticate",
    "proxy-authorization",
    "proxy-connection",
    "te",
    "trailer",
    "transfer-encoding",
    "upgrade",
];

/// The method and path of `POST /api/plan`, or of the tool name `POST/api/plan`.
pub fn read_only_route(entry: &str) -> Option<(&str, &str)> {
    let (method, path) = entry.split_at_checked(entry.find('/')?)?;
    let method = method.trim_end();
    let is_method = !method.is_empty() && method.bytes().all(|byte| byte.is_ascii_uppercase());
    (is_method && !path.contains(|c: char| c == '?' || c.is_whitespace())).then_some((method, path))
}

/// A tool's name as scopes spell it. A route may also be written as `read_only` lists it.
pub fn tool_name(tool: String) -> String {
    read_only_route(&tool)
        .map(|(method, path)| format!("{method}{}", path.replace(':', "%3A")))
        .unwrap_or(tool)
}
