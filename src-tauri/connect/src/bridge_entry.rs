//! The entry in a client's config that makes it start `lanyard mcp`.

use std::path::Path;

use lanyard_policy::Gate;
use serde_json::Value;

use crate::McpClient;
use crate::syntax::ServerEntry;

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct BridgeEntry {
    pub program: String,
    pub gate: Gate,
    /// Always written, since the default depends on `HOME` and `XDG_DATA_HOME`, which a client may strip or change.
    pub data_dir: Option<String>,
}

impl BridgeEntry {
    /// Parses an entry that Connect could have written for `client`. None for any other entry.
    pub(crate) fn read(entry: &Value, client: McpClient) -> Option<Self> {
        let program = entry.get("command")?.as_str()?;
        let args: Option<Vec<_>> = entry.get("args")?.as_array()?.iter().map(Value::as_str).collect();
        let (gate, id, data_dir) = match *args?.as_slice() {
            ["mcp", gate, "--client", id] => (gate, id, None),
            ["mcp", gate, "--client", id, "--data-dir", folder] => (gate, id, Some(folder.into())),
            _ => return None,
        };
        let bridge = Self { program: program.into(), gate: gate.parse().ok()?, data_dir };
        (is_lanyard(program) && id == client.id()).then_some(bridge)
    }

    /// The entry for `client`, with the client's own `settings` for it, such as tools that are turned off.
    pub(crate) fn entry(&self, client: McpClient, settings: ServerEntry) -> ServerEntry {
        let mut args = vec!["mcp", self.gate.as_str(), "--client", client.id()];
        args.extend(self.data_dir.iter().flat_map(|folder| ["--data-dir", folder]));
        let mut entry = ServerEntry::new();
        if client.names_the_transport() {
            entry.insert("type".into(), "stdio".into());
        }
        entry.insert("command".into(), self.program.as_str().into());
        entry.insert("args".into(), args.into());
        for (key, value) in settings {
            entry.entry(key).or_insert(value);
        }
        entry
    }
}

pub(crate) fn is_lanyard(program: &str) -> bool {
    Path::new(program).file_stem().is_some_and(|stem| stem == "lanyard")
}
