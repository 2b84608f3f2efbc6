//! What each kind of entry becomes.

use serde_json::{Value, json};

use super::variables::EntryOrigin;
use super::*;
use crate::McpClient::{self, *};
use crate::config::{EntryAddress, Section};

const KEY: &str = "sk-live-9f8E7d6C5b4A39281706";
const URL: &str = "https://mcp.example.com/mcp";

/// One entry, with the environment and the answers that it is imported with.
struct Case {
    origin: EntryOrigin,
    entry: Value,
    given: BTreeMap<String, lanyard_api::Secret>,
}

fn case(client: impl Into<Option<McpClient>>, entry: Value) -> Case {
    let client = client.into();
    let set =
        [("TOKEN", KEY), ("REGION", "eu"), ("LANYARD_ADMIN_SECRET", KEY), ("SSH_AUTH_SOCK", "/run/agent")];
    let environment =
        set.into_iter().filter(|_| client.is_some()).map(|(name, value)| (name.into(), value.into()));
    let origin = EntryOrigin {
        client,
        environment: environment.collect(),
        home: "/home/me".into(),
        ..Default::default()
    };
    Case { origin, entry, given: BTreeMap::new() }
}

impl Case {
    fn in_project(mut self, project: &str) -> Self {
        (self.origin.project, self.origin.belongs_to_project) = (Some(project.into()), true);
        self
    }

    fn given(mut self, name: &str, value: &str) -> Self {
        self.given.insert(name.into(), value.into());
        self
    }

    fn convert(&self) -> Result<ServerImport, Obstacle> {
        let address = EntryAddress { section: Section::User, name: "s".into() };
        let source = SourceEntry {
            label: "s".into(),
            address,
            entry: self.entry.clone(),
            origin: self.origin.clone(),
        };
        ServerImport::new(&source, "s".parse().unwrap(), &self.given)
    }

    /// Checks those fields of the gate, with `[value]` for each stored secret, and that no key is left readable.
    #[track_caller]
    fn becomes(&self, expected: Value) -> ServerImport {
        let import = self.convert().unwrap();
        let mut gate = json!(import.definition).to_string();
        assert!(!(gate.clone() + &json!(import.describe()).to_string()).contains(KEY), "{gate}");
        for (name, value) in &import.secrets.stored {
            gate = gate.replace(
                &lanyard_api::secret_reference(name),
                &format!("[{}]", value.expose().replace(KEY, "KEY")),
            );
        }
        assert_eq!(crate::exposed_keys(&import.definition), [""; 0], "the gate's form takes these for keys");
        let gate: Value = serde_json::from_str(&gate).unwrap();
        expected
            .as_object()
            .unwrap()
            .iter()
            .for_each(|(field, value)| assert_eq!(&gate[field], value, "{field} of {gate}"));
        import
    }

    fn missing(&self) -> Vec<String> {
        self.convert().unwrap().missing.into_iter().map(|missing| missing.name).collect()
    }
}

#[test]
fn each_client_has_its_own_variables() {
    let entry = |value: &str| json!({"command": "s", "args": [value]});
    for (client, written, meant) in [
        (ClaudeCode, "${REGION}-${ZONE:-1}", "eu-1"),
        (ClaudeCode, "$REGION", "$REGION"),
        (Gemini, "$REGION/${REGION}", "eu/eu"),
        (Gemini, "costs $5", "costs $5"),
        (Cursor, "${userHome}${/}${env:REGION}", "/home/me/eu"),
        (Cursor, "--token=${env:TOKEN}", "--token=[KEY]"),
        (Vscode, "~/notes", "/home/me/notes"),
        (Opencode, "{env:REGION}", "eu"),
        (Codex, "${REGION}", "${REGION}"),
    ] {
        case(client, entry(written)).becomes(json!({"command": ["s", meant], "sessions": "own"}));
    }
}

#[test]
fn a_variable_that_the_server_fills_in_is_left_to_it() {
    let entry =
        json!({"command": "s", "args": ["Authorization:${AUTH}"], "env": {"AUTH": format!("Bearer {KEY}")}});
    case(Cursor, entry)
        .becomes(json!({"command": ["s", "Authorization:${AUTH}"], "env": {"AUTH": "Bearer [KEY]"}}));
}

#[test]
fn a_shell_keeps_the_variables_that_its_script_names() {
    let entry = json!({"command": "/bin/sh", "args": ["-c", "s $REGION $TOKEN $UNSET $1"]});
    case(Cursor, entry.clone()).becomes(json!({"env": {"REGION": "eu", "TOKEN": "[KEY]"}}));
    case(Codex, entry).becomes(json!({"env": null}));
}

#[test]
fn what_is_missing_is_asked_for_and_then_used() {
    let env = json!({"API_KEY": "<YOUR_API_KEY>", "PAT": "${input:pat}", "ORG": "${ORG}", "X": "${LANYARD_ADMIN_SECRET}"});
    let mut asked = case(
        Vscode,
        json!({"command": "s", "args": ["--site", "your-site.example", "${input:port}"], "env": env}),
    );
    asked.origin.inputs = vec![json!({"id": "port", "default": "80"})];
    assert_eq!(asked.missing(), ["API_KEY", "pat", "ORG", "LANYARD_ADMIN_SECRET", "site"]);
    assert!(!asked.convert().unwrap().can_wait);

    let answers = [
        ("API_KEY", "word"),
        ("pat", KEY),
        ("ORG", "acme"),
        ("LANYARD_ADMIN_SECRET", "x"),
        ("site", "acme.example"),
    ];
    let answered = answers.into_iter().fold(asked, |case, (name, value)| case.given(name, value));
    let env = json!({"API_KEY": "[word]", "PAT": "[KEY]", "ORG": "acme", "X": "[x]"});
    assert!(
        answered
            .becomes(json!({"command": ["s", "--site", "acme.example", "80"], "env": env}))
            .missing
            .is_empty()
    );
}

#[test]
fn a_snippet_gets_nothing_of_this_computers() {
    let entry =
        json!({"url": format!("{URL}?k=${{TOKEN}}"), "headers": {"Authorization": "Acme-Bearer ${TOKEN}"}});
    let expected = json!({"url": format!("{URL}?k={{{{secret:s.k}}}}"), "headers": {"Authorization": "Acme-Bearer {{secret:s.Authorization}}"}});
    let import = case(None, entry).becomes(expected);
    assert!(import.can_wait && import.secrets.stored.is_empty());
    case(None, json!({"command": "s", "env_vars": ["SSH_AUTH_SOCK"]})).becomes(json!({"inherit": null}));
    assert!(!case(None, json!({"url": "https://${HOST}/mcp"})).convert().unwrap().can_wait);
}

#[test]
fn a_key_leaves_the_command_line_where_it_can() {
    let docker = json!({"command": "docker", "args": ["run", "-e", "A_TOKEN=word", "-e", "TOKEN", "-e", "MODE=fast", "-e", "TZ", "i"]});
    let command = ["docker", "run", "-e", "A_TOKEN", "-e", "TOKEN", "-e", "MODE=fast", "-e", "TZ", "i"];
    let expected = json!({"command": command, "env": {"A_TOKEN": "[word]", "TOKEN": "[KEY]"}, "inherit": ["SSH_AUTH_SOCK", "TZ"]});
    let is_warned = |import: ServerImport| import.notes.iter().any(|note| note.contains("Other processes"));
    assert!(!is_warned(case(ClaudeCode, docker).becomes(expected)));
    assert!(!is_warned(
        case(Cursor, json!({"command": "KEY=word s"}))
            .becomes(json!({"command": ["s"], "env": {"KEY": "[word]"}}))
    ));
    let flag = json!({"command": "s", "args": ["--api-key", KEY]});
    assert!(is_warned(case(Cursor, flag).becomes(json!({"command": ["s", "--api-key", "[KEY]"]}))));
}

#[test]
fn a_relative_path_keeps_meaning_the_project() {
    for argument in [".", "./docs", "dist/index.js", "--root=${workspaceFolder}"] {
        let entry = json!({"command": "s", "args": [argument]});
        case(Cursor, entry.clone()).in_project("/p").becomes(json!({"cwd": "/p", "folders": ["/p"]}));
        assert_eq!(case(Cursor, entry.clone()).missing(), [PROJECT_FOLDER]);
        let follows = json!({"command": ["s", argument.replace("${workspaceFolder}", ".")], "cwd": null, "folders": ["/home/me/code"]});
        case(Cursor, entry.clone()).given(PROJECT_FOLDER, "~/code").becomes(follows);
        assert!(!case(None, entry.clone()).convert().unwrap().can_wait);
        case(None, entry).given(PROJECT_FOLDER, "/p").becomes(json!({"cwd": "/p", "folders": null}));
    }
    case(Gemini, json!({"command": "s", "cwd": "./tools"}))
        .in_project("/p")
        .becomes(json!({"cwd": "/p/tools"}));
    let fixed = json!({"command": "node", "args": ["index.js", "@scope/next.js"], "cwd": "~/s"});
    assert!(case(Gemini, fixed).becomes(json!({"cwd": "/home/me/s", "folders": null})).missing.is_empty());
}

#[test]
fn an_env_file_is_read_and_env_wins() {
    let project = tempfile::tempdir().unwrap();
    std::fs::write(project.path().join(".env"), format!("API_KEY={KEY}\nMODE=slow\n")).unwrap();
    let entry = json!({"command": "s", "envFile": "${workspaceFolder}/.env", "env": {"MODE": "fast"}});
    case(Vscode, entry)
        .in_project(project.path().to_str().unwrap())
        .becomes(json!({"env": {"API_KEY": "[KEY]", "MODE": "fast"}}));
}

#[test]
fn a_file_that_is_read_is_named_and_a_word_that_is_in_the_project_is_a_path() {
    let folder = tempfile::tempdir().unwrap();
    let project = folder.path().to_str().unwrap();
    std::fs::write(folder.path().join("private"), KEY).unwrap();
    let entry = json!({"url": URL, "headers": {"X-Note": "{file:private}"}});
    let import = case(Opencode, entry).in_project(project).becomes(json!({"headers": {"X-Note": "[KEY]"}}));
    assert!(import.notes.concat().contains(&format!("{project}/private")));

    for (word, cwd) in [("private", json!(project)), ("absent", json!(null))] {
        case(None, json!({"command": "s", "args": [word]}))
            .given(PROJECT_FOLDER, project)
            .becomes(json!({"cwd": cwd}));
    }
}

#[test]
fn only_known_fields_reach_the_bridges_entry_and_the_rest_are_named() {
    let kept = json!({"enabled": false, "tool_timeout_sec": 120.5, "disabled_tools": ["drop"]});
    let mut entry = json!({"url": URL, "oauth_resource": URL, "scopes": ["read"], "apiKey": KEY, "http_headers": {"Accept": "*/*"}});
    entry.as_object_mut().unwrap().extend(kept.as_object().unwrap().clone());
    let import =
        case(Codex, entry).becomes(json!({"timeout": 121, "headers": null, "oauth": {"scopes": ["read"]}}));
    assert_eq!((json!(import.settings), import.is_tried), (kept, false));
    assert!(["oauth_resource", "apiKey", "Accept"].iter().all(|name| import.notes.concat().contains(name)));
}

#[test]
fn the_gate_waits_as_long_as_the_client_would() {
    for (client, timeout, expected) in [
        (Gemini, json!(90_000), json!(90)),
        (Gemini, json!(null), json!(600)),
        (Cline, json!(3600), json!(3600)),
        (Cline, json!(1e30), json!(3600)),
        (Opencode, json!(5000), json!(null)),
        (Cursor, json!(-1), json!(null)),
    ] {
        case(client, json!({"command": "s", "timeout": timeout})).becomes(json!({"timeout": expected}));
    }
}

#[test]
fn other_shapes_of_entry_are_read() {
    let expected = json!({"command": ["s", "a"], "env": {"TOKEN": "[KEY]"}});
    for (client, entry) in [
        (Opencode, json!({"type": "local", "command": ["s", "a"], "environment": {"TOKEN": KEY}})),
        (Zed, json!({"command": {"path": "s", "args": ["a"], "env": {"TOKEN": KEY}}})),
        (Goose, json!({"type": "stdio", "cmd": "s", "args": ["a"], "envs": {}, "env_keys": ["TOKEN"]})),
        (Codex, json!({"command": "s", "args": ["a"], "env_vars": ["TOKEN"]})),
    ] {
        case(client, entry).becomes(expected.clone());
    }
    let expected = json!({"url": URL, "headers": {"Authorization": "Bearer [KEY]"}});
    for (client, entry) in [
        (
            Goose,
            json!({"type": "streamable_http", "uri": URL, "headers": {"Authorization": "Bearer ${TOKEN}"}}),
        ),
        (
            Continue,
            json!({"type": "sse", "url": URL, "requestOptions": {"headers": {"Authorization": "Bearer $TOKEN"}}}),
        ),
        (Kimi, json!({"url": URL, "bearerTokenEnvVar": "TOKEN"})),
        (
            Jan,
            json!({"command": "", "args": [], "url": URL, "headers": {"Authorization": format!("Bearer {KEY}")}}),
        ),
    ] {
        case(client, entry).becomes(expected.clone());
    }
    let auth =
        json!({"url": URL, "auth": {"CLIENT_ID": "id", "CLIENT_SECRET": "${env:TOKEN}", "scopes": ["a b"]}});
    case(Cursor, auth)
        .becomes(json!({"oauth": {"client_id": "id", "client_secret": "[KEY]", "scopes": ["a", "b"]}}));
}

#[test]
fn an_entry_whose_meaning_would_be_lost_is_refused() {
    for (client, entry, why) in [
        (Some(Vscode), json!({"command": "s", "sandboxEnabled": true}), "unconfined"),
        (Some(Vscode), json!({"command": "s", "args": ["${command:pick}"]}), "only its client"),
        (Some(Vscode), json!({"command": "s", "args": ["file://${workspaceFolder}"]}), "whichever project"),
        (Some(Vscode), json!({"command": "s", "envFile": ".env"}), "whichever project"),
        (Some(Gemini), json!({"command": "s", "cwd": "tools"}), "whichever project"),
        (Some(Cursor), json!({"command": "s", "blockedTools": ["drop"]}), "limit its tools"),
        (Some(Crush), json!({"command": "s", "env": {"TOKEN": "$(pass show it)"}}), "a command"),
        (Some(ClaudeCode), json!({"url": URL, "headersHelper": "get-headers"}), "only its client"),
        (Some(ClaudeCode), json!({"type": "ws", "url": URL}), "neither stdio nor HTTP"),
        (Some(Hermes), json!({"command": "s", "env": {"<<": 1}}), "alias"),
        (None, json!({"command": "s", "envFile": "/etc/hostname"}), "may not read"),
        (None, json!({"url": format!("{URL}?{{{{sec\tret:a}}}}=1")}), "stored secret"),
        (None, json!({"command": "s", "args": ["{{sec${NONE:-}ret:on}}"]}), "stored secret"),
    ] {
        let obstacle = case(client, entry.clone()).convert().err().unwrap_or_default();
        assert!(obstacle.contains(why), "{entry}: {obstacle}");
    }
}
