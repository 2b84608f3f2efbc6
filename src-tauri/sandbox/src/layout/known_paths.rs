//! The paths that every sandbox treats specially. docs/sandbox.md lists them too.

/// What programs need in order to run. The rest of the system is not there: /run and /var hold sockets and
/// services' data, and a socket can be connected to even through a read-only mount.
pub(super) const SYSTEM: [&str; 14] = [
    "/usr",
    "/bin",
    "/sbin",
    "/lib",
    "/lib32",
    "/lib64",
    "/libx32",
    "/etc",
    "/opt",
    "/nix/store",
    "/gnu/store",
    "/run/current-system",
    "/var/lib/ca-certificates",
    "/sys/devices/system/cpu",
];

/// Searched for files that not every user may read. With no capabilities, root can still read those that it owns.
pub(super) const SYSTEM_SETTINGS: [&str; 2] = ["/etc", "/usr/local/etc"];

pub(super) const TEMPORARY: [&str; 2] = ["/tmp", "/var/tmp"];

/// In a project, what a shell, an agent or an editor would later act on outside.
pub(super) const PROJECT_SETTINGS: [&str; 23] = [
    ".envrc",
    ".mcp.json",
    ".claude",
    ".codex",
    ".gemini",
    ".cursor",
    ".vscode",
    ".idea",
    ".zed",
    ".devcontainer",
    ".windsurf",
    ".amazonq",
    ".amp",
    ".factory",
    ".junie",
    ".kiro",
    ".opencode",
    ".qwen",
    ".roo",
    "crush.json",
    "kilo.jsonc",
    "opencode.json",
    "opencode.jsonc",
];

/// Hooks that run only once they have been installed, so it does not matter if one is made.
pub(super) const HOOK_MANAGERS: [&str; 4] =
    [".husky", ".pre-commit-config.yaml", "lefthook.yml", ".lefthook.yml"];

/// In a home folder that was shared, the usual places of keys.
pub(super) const HOME_KEYS: [&str; 21] = [
    ".ssh",
    ".gnupg",
    ".aws",
    ".azure",
    ".kube",
    ".docker",
    ".netrc",
    ".npmrc",
    ".pypirc",
    ".pgpass",
    ".vault-token",
    ".git-credentials",
    ".password-store",
    ".Xauthority",
    ".cargo/credentials.toml",
    ".config/gh",
    ".config/gcloud",
    ".local/share/keyrings",
    ".claude/.credentials.json",
    ".codex/auth.json",
    ".gemini/oauth_creds.json",
];

/// In a home folder that is writable, the usual places of what runs later.
pub(super) const HOME_FOLDERS: [&str; 4] = [".config", ".local", ".ssh", "bin"];

/// The same, each with what it holds as a placeholder. Bash reads only the first profile that exists.
pub(super) const HOME_FILES: [(&str, &str); 10] = [
    (".profile", ""),
    (
        ".bash_profile",
        "if [ -f ~/.bash_login ]; then . ~/.bash_login; elif [ -f ~/.profile ]; then . ~/.profile; fi\n",
    ),
    (".bash_login", "if [ -f ~/.profile ]; then . ~/.profile; fi\n"),
    (".bashrc", ""),
    (".bash_aliases", ""),
    (".zshenv", ""),
    (".zprofile", ""),
    (".zshrc", ""),
    (".gitconfig", ""),
    (".claude.json", "{}\n"),
];

/// A folder that holds this is one of Lanyard's data folders, wherever it is.
pub(super) const DATABASE: &str = "lanyard.db";
/// Starts the name of the folder that holds a run's socket and password.
pub(super) const RUN_FOLDER_PREFIX: &str = "lanyard-run-";
