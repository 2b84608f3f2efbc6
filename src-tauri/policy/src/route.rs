//! How an HTTP route is spelt as a tool: its method and then its path, as in `POST/api/plan`.

/// The method and path of `POST /api/plan`, or of the tool name `POST/api/plan`.
pub fn parse_route(entry: &str) -> Option<(&str, &str)> {
    let (method, path) = entry.split_at_checked(entry.find('/')?)?;
    let method = method.trim_end();
    let is_method = !method.is_empty() && method.bytes().all(|byte| byte.is_ascii_uppercase());
    (is_method && !path.contains(|c: char| c == '?' || c.is_whitespace())).then_some((method, path))
}

/// A tool's name as scopes spell it. A person may also write a route with a space, as `read_only` lists it.
pub fn tool_name(tool: String) -> String {
    parse_route(&tool).map(|(method, path)| route_tool(method, path)).unwrap_or(tool)
}

/// A colon separates the parts of a scope, so one in a path is percent-encoded.
pub(crate) fn route_tool(method: &str, path: &str) -> String {
    format!("{method}{}", path.replace(':', "%3A"))
}
