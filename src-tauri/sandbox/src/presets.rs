//! What the well-known agents need: their hosts, and their own files in the home folder.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};

use crate::layout::Layout;
use crate::placeholder::Placeholder;
use crate::plan::{Access, PathRule};
use crate::resolve::{End, read_start, resolve};

const MAX_SETTINGS_BYTES: u64 = 64 << 20;
/// Claude Code shortens a longer name in a way of its own.
const MAX_TRANSCRIPT_NAME: usize = 200;

/// One agent's needs.
#[derive(Debug)]
pub struct Preset {
    /// Its name on a command line.
    pub name: &'static str,
    /// Its model's API, and where it renews a sign-in.
    pub hosts: &'static [&'static str],
    /// If a gate gives one of these a placeholder, the model is behind that gate and the sign-in stays outside.
    pub key_variables: &'static [&'static str],
    program: &'static str,
    /// Settings, and no keys.
    pub(crate) variables: &'static [&'static str],
    /// In the home folder. The paths below start from it.
    folder: &'static str,
    /// A variable that moves that folder, and the folder's path from the variable's.
    moved_by: (&'static str, &'static str),
    /// Files that it rewrites as it runs. It gets copies, since they name hooks and servers that run outside.
    copied: &'static [&'static str],
    read_only: &'static [&'static str],
    /// Writable, since renewing a sign-in ends the old one.
    sign_in: &'static [&'static str],
}

const CLAUDE_CODE: Preset = Preset {
    name: "claude-code",
    hosts: &["api.anthropic.com:443", "platform.claude.com:443", "claude.ai:443"],
    key_variables: &["ANTHROPIC_API_KEY", "ANTHROPIC_AUTH_TOKEN", "CLAUDE_CODE_OAUTH_TOKEN"],
    program: "claude",
    variables: &["CLAUDE_CONFIG_DIR", "ANTHROPIC_BASE_URL", "ANTHROPIC_MODEL"],
    folder: ".claude",
    moved_by: ("CLAUDE_CONFIG_DIR", ""),
    copied: &["settings.json", "keybindings.json"],
    read_only: &["CLAUDE.md", "agents", "commands", "hooks", "output-styles", "plugins", "rules", "skills"],
    sign_in: &[".credentials.json"],
};

const CODEX: Preset = Preset {
    name: "codex",
    hosts: &["api.openai.com:443", "auth.openai.com:443", "chatgpt.com:443"],
    key_variables: &["OPENAI_API_KEY", "CODEX_API_KEY"],
    program: "codex",
    variables: &["CODEX_HOME", "OPENAI_BASE_URL"],
    folder: ".codex",
    moved_by: ("CODEX_HOME", ""),
    copied: &["config.toml"],
    read_only: &["AGENTS.md", "hooks.json", "prompts", "rules", "skills"],
    sign_in: &["auth.json"],
};

const GEMINI: Preset = Preset {
    name: "gemini",
    hosts: &[
        "generativelanguage.googleapis.com:443",
        "cloudcode-pa.googleapis.com:443",
        "oauth2.googleapis.com:443",
    ],
    key_variables: &["GEMINI_API_KEY", "GOOGLE_API_KEY"],
    program: "gemini",
    variables: &["GEMINI_CLI_HOME", "GEMINI_MODEL", "GOOGLE_GEMINI_BASE_URL", "GOOGLE_CLOUD_PROJECT"],
    folder: ".gemini",
    moved_by: ("GEMINI_CLI_HOME", ".gemini"),
    copied: &["settings.json", "trustedFolders.json", "projects.json", "state.json", "google_accounts.json"],
    read_only: &["GEMINI.md", "commands", "extensions", "policies", "skills"],
    sign_in: &["oauth_creds.json"],
};

const ALL: [&Preset; 3] = [&CLAUDE_CODE, &CODEX, &GEMINI];

impl Preset {
    /// The one that has this name.
    pub fn named(name: &str) -> Option<&'static Self> {
        ALL.into_iter().find(|preset| preset.name == name)
    }

    /// The one for a command's first word.
    pub fn for_program(program: &OsStr) -> Option<&'static Self> {
        ALL.into_iter().find(|preset| Path::new(program).ends_with(preset.program))
    }

    pub(crate) fn add_to(&self, layout: &mut Layout, command: &Command, with_sign_in: bool) {
        let Some(home) = layout.home.clone() else { return };
        let (variable, within) = self.moved_by;
        let moved = std::env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
        let folder = moved.as_ref().map_or_else(|| home.join(self.folder), |moved| moved.join(within));
        let resolved = resolve(&folder);
        if matches!(layout.plan.access(&resolved.whole()), Access::Absent | Access::Empty) {
            layout.plan.add(resolved.whole(), PathRule::Empty);
            layout.links.extend(resolved.links);
        }
        for name in self.copied {
            copy(layout, &folder.join(name), |contents| contents);
        }
        for path in self.read_only.iter().map(|name| folder.join(name)) {
            share(layout, &path, PathRule::Show);
            layout.protect(&path, Placeholder::Folder);
        }
        for name in self.sign_in.iter().filter(|_| with_sign_in) {
            share(layout, &folder.join(name), PathRule::Write);
        }
        if self.name == CLAUDE_CODE.name {
            let project = layout.working_folder.clone();
            let state = moved.unwrap_or(home).join(".claude.json");
            let key = command.get_envs().find(|(name, _)| *name == "ANTHROPIC_API_KEY");
            let key = key.and_then(|(_, key)| key?.to_str());
            copy(layout, &state, |contents| claude_state_for(&contents, &project, key, with_sign_in));
            share_claude_transcripts(layout, &folder);
        }
    }
}

/// Unless the user has said something else of `path`.
fn share(layout: &mut Layout, path: &Path, rule: PathRule) {
    let resolved = resolve(path);
    let is_unnamed = matches!(layout.plan.access(&resolved.path), Access::Absent | Access::Empty)
        || layout.plan.rule(&resolved.path) == Some(PathRule::Private);
    if is_unnamed && !layout.could_be_planted(&resolved) {
        layout.share(path, rule);
    }
}

fn copy(layout: &mut Layout, file: &Path, edit: impl FnOnce(Vec<u8>) -> Vec<u8>) {
    let (Some(folder), Some(name)) = (file.parent(), file.file_name()) else { return };
    let (place, source) = (resolve(folder).whole().join(name), resolve(file));
    let is_json = file.extension().is_some_and(|extension| extension == "json");
    layout.protect(file, Placeholder::file(if is_json { "{}\n" } else { "" }));
    if layout.plan.access(&place) == Access::Empty
        && source.end == End::Found
        && !layout.plan.is_hidden(&source.path)
        && !layout.could_be_planted(&source)
        && let Some(contents) = read_start(&source.path, MAX_SETTINGS_BYTES)
    {
        layout.links.remove(&place);
        layout.files.insert(place, edit(contents));
    }
}

/// Claude Code's one file also holds other projects' servers, with their keys, and may hold the API key.
fn claude_state_for(contents: &[u8], project: &Path, key: Option<&str>, with_sign_in: bool) -> Vec<u8> {
    let mut state: serde_json::Map<_, _> = serde_json::from_slice(contents).unwrap_or_default();
    if let Some(Value::Object(projects)) = state.get_mut("projects") {
        projects.retain(|folder, _| project.starts_with(folder));
    }
    state.retain(|name, _| with_sign_in || name != "primaryApiKey");
    // It would ask at each run whether to use the placeholder, and advise against it. It knows a key by its end.
    if let Some(key) = key.filter(|_| !with_sign_in) {
        let end = key.get(key.len().saturating_sub(20)..);
        state.insert("customApiKeyResponses".into(), json!({"approved": [end], "rejected": []}));
    }
    Value::Object(state).to_string().into()
}

/// This project's alone, so that `--resume` works.
fn share_claude_transcripts(layout: &mut Layout, folder: &Path) {
    let name =
        layout.working_folder.to_string_lossy().replace(|letter: char| !letter.is_ascii_alphanumeric(), "-");
    let transcripts = folder.join("projects").join(&name);
    if name.len() <= MAX_TRANSCRIPT_NAME && folder.is_dir() && fs::create_dir_all(&transcripts).is_ok() {
        share(layout, &transcripts, PathRule::Write);
    }
}
