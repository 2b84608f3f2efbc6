//! One row for each MCP client: where it keeps its servers, and how it reads an entry.

use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr, VariantArray, VariantNames};
use ts_rs::TS;

use crate::syntax::Format;

/// A path starts with `~`, or with `<config>` or `<data>` for the system's folders. `<xdg>` is
/// `XDG_CONFIG_HOME` or `~/.config`, on every system.
pub(crate) struct ClientRow {
    pub title: &'static str,
    pub file: &'static str,
    pub windows_file: Option<&'static str>,
    /// A variable that names another folder, and the file's path in that folder.
    pub moved_by: Option<(&'static str, &'static str)>,
    /// The file in a project's folder that has that project's servers.
    pub project_file: Option<&'static str>,
    pub format: Format,
    /// The top-level key that its servers are under.
    pub key: &'static str,
    pub shape: EntryShape,
    pub variables: VariableStyle,
    /// Whether an entry's `timeout` is in milliseconds, and not seconds.
    pub counts_milliseconds: bool,
    /// The seconds that it waits for a tool when the entry has no timeout, if that is more than a gate waits.
    pub default_timeout: Option<u64>,
    /// Whether a server that it starts gets its environment, and not only a few variables.
    pub passes_environment: bool,
}

/// How a client's entry names a command.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum EntryShape {
    /// `command` and `args`.
    Plain,
    /// The same, with `"type": "stdio"`.
    Typed,
    /// `"type": "local"`, and a required list of `tools`.
    Copilot,
    /// `"type": "local"`, and all the words in `command`.
    OpenCode,
    /// `cmd` for `command`, with its own `name` and `enabled`.
    Goose,
    /// A required `env`, and `active`.
    Jan,
}

/// The variables that a client fills in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum VariableStyle {
    /// None.
    Literal,
    /// `${NAME}`, `${NAME:-default}`, `${env:NAME}`, `${input:id}`, `${workspaceFolder}` and their like.
    Braces,
    /// Also `$NAME`.
    Shell,
    /// `{env:NAME}` and `{file:path}`.
    OpenCode,
}

const USUAL: ClientRow = ClientRow {
    title: "",
    file: "",
    windows_file: None,
    moved_by: None,
    project_file: None,
    format: Format::Json,
    key: "mcpServers",
    shape: EntryShape::Plain,
    variables: VariableStyle::Braces,
    counts_milliseconds: false,
    default_timeout: None,
    passes_environment: false,
};

macro_rules! clients {
    ($($client:ident $title:literal { $($field:ident: $value:expr),+ $(,)? })+) => {
        /// A program that Lanyard can connect to gates.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
        #[derive(EnumString, IntoStaticStr, VariantArray, VariantNames)]
        #[serde(rename_all = "kebab-case")]
        #[strum(serialize_all = "kebab-case")]
        pub enum McpClient {
            $(#[doc = $title] $client,)+
        }

        impl McpClient {
            pub(crate) fn row(self) -> ClientRow {
                use EntryShape as Shape;
                use VariableStyle as Style;
                match self {
                    $(Self::$client => ClientRow { title: $title, $($field: $value,)+ ..USUAL },)+
                }
            }
        }
    };
}

clients! {
    ClaudeCode "Claude Code" {
        file: "~/.claude.json", moved_by: Some(("CLAUDE_CONFIG_DIR", ".claude.json")),
        project_file: Some(".mcp.json"), shape: Shape::Typed,
        counts_milliseconds: true, default_timeout: Some(3600), passes_environment: true,
    }
    ClaudeDesktop "Claude Desktop" { file: "<config>/Claude/claude_desktop_config.json", variables: Style::Literal }
    Cursor "Cursor" { file: "~/.cursor/mcp.json", project_file: Some(".cursor/mcp.json"), passes_environment: true }
    Vscode "VS Code" {
        file: "<config>/Code/User/mcp.json", project_file: Some(".vscode/mcp.json"),
        key: "servers", shape: Shape::Typed, passes_environment: true,
    }
    Codex "Codex" {
        file: "~/.codex/config.toml", moved_by: Some(("CODEX_HOME", "config.toml")),
        project_file: Some(".codex/config.toml"), format: Format::Toml, key: "mcp_servers", variables: Style::Literal,
    }
    Gemini "Gemini CLI" {
        file: "~/.gemini/settings.json", moved_by: Some(("GEMINI_CLI_HOME", ".gemini/settings.json")),
        project_file: Some(".gemini/settings.json"), variables: Style::Shell,
        counts_milliseconds: true, default_timeout: Some(600), passes_environment: true,
    }
    AmazonQ "Amazon Q" {
        file: "~/.aws/amazonq/mcp.json", project_file: Some(".amazonq/mcp.json"), counts_milliseconds: true,
    }
    Amp "Amp" { file: "~/.config/amp/settings.json", project_file: Some(".amp/settings.json"), key: "amp.mcpServers" }
    Antigravity "Antigravity" { file: "~/.gemini/config/mcp_config.json" }
    Anythingllm "AnythingLLM" {
        file: "<config>/anythingllm-desktop/storage/plugins/anythingllm_mcp_servers.json", variables: Style::Literal,
    }
    Boltai "BoltAI" { file: "~/.boltai/mcp.json", variables: Style::Literal }
    Cline "Cline" {
        file: "<config>/Code/User/globalStorage/saoudrizwan.claude-dev/settings/cline_mcp_settings.json",
    }
    Continue "Continue" { file: "~/.continue/config.yaml", format: Format::YamlList }
    Copilot "Copilot CLI" {
        file: "~/.copilot/mcp-config.json", moved_by: Some(("COPILOT_HOME", "mcp-config.json")),
        shape: Shape::Copilot, counts_milliseconds: true,
    }
    Crush "Crush" {
        file: "<xdg>/crush/crush.json", moved_by: Some(("CRUSH_GLOBAL_CONFIG", "crush.json")),
        project_file: Some("crush.json"), key: "mcp", shape: Shape::Typed, variables: Style::Shell,
        passes_environment: true,
    }
    Devin "Devin CLI" { file: "<xdg>/devin/mcp_config.json", windows_file: Some("<config>/devin/mcp_config.json") }
    DevinDesktop "Devin Desktop" { file: "~/.codeium/windsurf/mcp_config.json" }
    Droid "Factory Droid" { file: "~/.factory/mcp.json", project_file: Some(".factory/mcp.json"), shape: Shape::Typed }
    Goose "Goose" {
        file: "<xdg>/goose/config.yaml", windows_file: Some("<config>/Block/goose/config/config.yaml"),
        moved_by: Some(("GOOSE_PATH_ROOT", "config/config.yaml")), format: Format::Yaml, key: "extensions",
        shape: Shape::Goose, default_timeout: Some(300), passes_environment: true,
    }
    Grok "Grok Build" {
        file: "~/.grok/config.toml", moved_by: Some(("GROK_HOME", "config.toml")),
        format: Format::Toml, key: "mcp_servers",
    }
    Hermes "Hermes" {
        file: "~/.hermes/config.yaml", moved_by: Some(("HERMES_HOME", "config.yaml")),
        format: Format::Yaml, key: "mcp_servers", default_timeout: Some(300),
    }
    Jan "Jan" { file: "<data>/Jan/data/mcp_config.json", shape: Shape::Jan, variables: Style::Literal }
    Junie "JetBrains Junie" { file: "~/.junie/mcp/mcp.json", project_file: Some(".junie/mcp/mcp.json") }
    KiloCode "Kilo Code" {
        file: "<xdg>/kilo/kilo.jsonc", project_file: Some("kilo.jsonc"), key: "mcp", shape: Shape::OpenCode,
        variables: Style::OpenCode, counts_milliseconds: true, passes_environment: true,
    }
    Kimi "Kimi Code" { file: "~/.kimi-code/mcp.json", moved_by: Some(("KIMI_CODE_HOME", "mcp.json")) }
    Kiro "Kiro" {
        file: "~/.kiro/settings/mcp.json", project_file: Some(".kiro/settings/mcp.json"), counts_milliseconds: true,
    }
    LmStudio "LM Studio" { file: "~/.lmstudio/mcp.json", counts_milliseconds: true }
    OhMyPi "Oh My Pi" { file: "~/.omp/agent/mcp.json", counts_milliseconds: true }
    Opencode "OpenCode" {
        file: "<xdg>/opencode/opencode.json", project_file: Some("opencode.json"), key: "mcp", shape: Shape::OpenCode,
        variables: Style::OpenCode, counts_milliseconds: true, passes_environment: true,
    }
    Pi "Pi" { file: "~/.pi/agent/mcp.json" }
    Qwen "Qwen Code" {
        file: "~/.qwen/settings.json", moved_by: Some(("QWEN_HOME", "settings.json")),
        project_file: Some(".qwen/settings.json"), variables: Style::Shell,
        counts_milliseconds: true, default_timeout: Some(600), passes_environment: true,
    }
    RooCode "Roo Code" {
        file: "<config>/Code/User/globalStorage/rooveterinaryinc.roo-cline/settings/mcp_settings.json",
        project_file: Some(".roo/mcp.json"),
    }
    Warp "Warp" { file: "~/.warp/.mcp.json" }
    Witsy "Witsy" { file: "<config>/Witsy/settings.json", variables: Style::Literal }
    Zed "Zed" {
        file: "<xdg>/zed/settings.json", windows_file: Some("<config>/Zed/settings.json"),
        project_file: Some(".zed/settings.json"), key: "context_servers", variables: Style::Literal,
        passes_environment: true,
    }
}
