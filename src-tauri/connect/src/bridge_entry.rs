//! The entry in a client's config that makes it start `lanyard mcp`.

use std::path::Path;

use lanyard_policy::Gate;
use serde_json::{Value, json};

use crate::McpClient;
use crate::clients::EntryShape;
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
        let fields = ["command", "cmd", "args"].into_iter().filter_map(|field| entry.get(field));
        let words =
            fields.flat_map(|value| value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice));
        let words: Option<Vec<_>> = words.map(Value::as_str).collect();
        let (program, gate, id, data_dir) = match *words?.as_slice() {
            [program, "mcp", gate, "--client", id] => (program, gate, id, None),
            [program, "mcp", gate, "--client", id, "--data-dir", folder] => {
                (program, gate, id, Some(folder.into()))
            }
            _ => return None,
        };
        let bridge = Self { program: program.into(), gate: gate.parse().ok()?, data_dir };
        (is_lanyard(program) && id == client.id()).then_some(bridge)
    }

    /// The entry `name` for `client`, with the client's own `settings` for it, such as tools that are turned off.
    pub(crate) fn entry(&self, client: McpClient, name: &str, settings: ServerEntry) -> ServerEntry {
        let program = self.program.as_str();
        let mut args = vec!["mcp", self.gate.as_str(), "--client", client.id()];
        args.extend(self.data_dir.iter().flat_map(|folder| ["--data-dir", folder]));
        let (ours, defaults) = match client.row().shape {
            EntryShape::Plain => (json!({"command": program, "args": args}), json!({})),
            EntryShape::Typed => (json!({"type": "stdio", "command": program, "args": args}), json!({})),
            EntryShape::Copilot => {
                (json!({"type": "local", "command": program, "args": args}), json!({"tools": ["*"]}))
            }
            EntryShape::OpenCode => {
                (json!({"type": "local", "command": ([vec![program], args].concat())}), json!({}))
            }
            EntryShape::Goose => (
                json!({"type": "stdio", "cmd": program, "args": args}),
                json!({"name": name, "enabled": true}),
            ),
            EntryShape::Jan => {
                (json!({"command": program, "args": args}), json!({"env": {}, "active": true}))
            }
        };
        let members = |value: Value| value.as_object().cloned().unwrap_or_default();
        let mut entry = members(ours);
        for (field, value) in settings.into_iter().chain(members(defaults)) {
            entry.entry(field).or_insert(value);
        }
        entry
    }
}

pub(crate) fn is_lanyard(program: &str) -> bool {
    Path::new(program).file_stem().is_some_and(|stem| stem == "lanyard")
}
