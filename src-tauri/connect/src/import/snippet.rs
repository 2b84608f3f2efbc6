//! Finds the servers in a snippet pasted from a README.

use serde_json::Value;

use crate::Error;
use crate::syntax::{Servers, is_entry, parse_json, parse_toml};
use crate::text::line_end;

const MAX_BYTES: usize = 1 << 20;
/// Outermost first: VS Code's settings have `servers` inside `mcp`.
const WRAPPERS: [&str; 6] =
    ["mcp", "mcpServers", "servers", "mcp_servers", "context_servers", "amp.mcpServers"];

/// Takes a whole config file, its list of servers, some `"name": {…}` members, or one bare entry. Returns the servers,
/// and VS Code's `inputs`.
pub(super) fn servers(text: &str) -> Result<(Servers, Vec<Value>), Error> {
    if text.len() > MAX_BYTES {
        return Err(Error::Refused("the snippet is larger than the limit of 1 MiB".into()));
    }
    // Markdown fences become blank lines, so that errors name the right line.
    let lines = text.trim_start_matches('\u{feff}').split(line_end(text));
    let lines: Vec<_> = lines.map(|line| if line.trim().starts_with("```") { "" } else { line }).collect();
    let text = lines.join("\n");
    let first = lines.iter().map(|line| line.trim()).find(|line| !line.is_empty() && !line.starts_with("//"));
    let parsed = match first.and_then(|line| line.chars().next()) {
        Some('"') => parse_json(&format!("{{{text}\n}}")),
        Some('{' | '/') | None => parse_json(&text),
        Some(_) => parse_toml(&text),
    };
    let mut found = parsed.map_err(|fault| Error::Malformed { source_name: "the snippet".into(), fault })?;
    let mut inputs = Vec::new();
    for wrapper in WRAPPERS {
        if let Some(Value::Object(inner)) = found.get(wrapper)
            && !is_entry(inner)
        {
            inputs.extend(found.get("inputs").and_then(Value::as_array).into_iter().flatten().cloned());
            found = inner.clone();
        }
    }
    if is_entry(&found) {
        return Ok((Servers::from_iter([("server".into(), found.into())]), inputs));
    }
    found.retain(|_, entry| entry.as_object().is_some_and(is_entry));
    Ok((found, inputs))
}
