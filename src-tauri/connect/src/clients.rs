//! The MCP clients that Lanyard knows, and where each keeps its servers.

use std::env;
use std::path::PathBuf;

use lanyard_policy::Gate;
use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr, VariantArray, VariantNames};
use ts_rs::TS;

use crate::Error;
use crate::file::files_in;
use crate::syntax::Syntax;

/// A program that Lanyard can connect to gates.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    TS,
    EnumString,
    IntoStaticStr,
    VariantArray,
    VariantNames,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum McpClient {
    /// Anthropic's command-line agent.
    ClaudeCode,
    /// Anthropic's desktop app.
    ClaudeDesktop,
    /// The Cursor editor.
    Cursor,
    /// Visual Studio Code.
    Vscode,
    /// OpenAI's command-line agent.
    Codex,
    /// Google's command-line agent.
    Gemini,
}

impl McpClient {
    /// Every client's [`Self::id`].
    pub const IDS: &[&str] = <Self as VariantNames>::VARIANTS;

    /// Its name on a command line.
    pub fn id(self) -> &'static str {
        self.into()
    }

    /// Its name as its makers write it.
    pub fn title(self) -> &'static str {
        match self {
            Self::ClaudeCode => "Claude Code",
            Self::ClaudeDesktop => "Claude Desktop",
            Self::Cursor => "Cursor",
            Self::Vscode => "VS Code",
            Self::Codex => "Codex",
            Self::Gemini => "Gemini CLI",
        }
    }

    pub(crate) fn config_file(self) -> Result<PathBuf, Error> {
        let (folder, name) = match self {
            Self::ClaudeCode => {
                (path_from_variable("CLAUDE_CONFIG_DIR").map_or_else(home, Ok), ".claude.json")
            }
            Self::ClaudeDesktop => (self.folder(), "claude_desktop_config.json"),
            Self::Cursor | Self::Vscode => (self.folder(), "mcp.json"),
            Self::Codex => (self.folder(), "config.toml"),
            Self::Gemini => (self.folder(), "settings.json"),
        };
        Ok(folder?.join(name))
    }

    /// The folder that the client makes when it first runs.
    pub(crate) fn folder(self) -> Result<PathBuf, Error> {
        let (home, config) = (home()?, dirs::config_dir().ok_or_else(no_home_error)?);
        Ok(match self {
            Self::ClaudeCode => path_from_variable("CLAUDE_CONFIG_DIR").unwrap_or(home.join(".claude")),
            Self::ClaudeDesktop => microsoft_store_claude_folder().unwrap_or(config.join("Claude")),
            Self::Cursor => home.join(".cursor"),
            Self::Vscode => config.join("Code").join("User"),
            Self::Codex => path_from_variable("CODEX_HOME").unwrap_or(home.join(".codex")),
            Self::Gemini => home.join(".gemini"),
        })
    }

    pub(crate) fn is_found(self) -> Result<bool, Error> {
        Ok(self.folder()?.is_dir() || self.config_file()?.exists())
    }

    pub(crate) fn syntax(self) -> Syntax {
        match self {
            Self::Codex => Syntax::Toml,
            Self::Vscode => Syntax::Json("servers"),
            _ => Syntax::Json("mcpServers"),
        }
    }

    /// Whether its entries say `"type": "stdio"`.
    pub(crate) fn names_the_transport(self) -> bool {
        matches!(self, Self::ClaudeCode | Self::Vscode)
    }

    /// Clients build tool names from a server's name. Some refuse a `.` there, and Gemini CLI refuses `_`.
    pub(crate) fn entry_name(self, gate: &Gate) -> String {
        gate.as_str().replace(|c| c == '.' || (c == '_' && self == Self::Gemini), "-")
    }
}

fn home() -> Result<PathBuf, Error> {
    dirs::home_dir().ok_or_else(no_home_error)
}

fn no_home_error() -> Error {
    Error::refused("this user has no home folder, where clients keep their settings. Set HOME")
}

fn path_from_variable(variable: &str) -> Option<PathBuf> {
    std::path::absolute(env::var_os(variable)?).ok()
}

/// An install from the Microsoft Store sees a private copy of `%APPDATA%`.
fn microsoft_store_claude_folder() -> Option<PathBuf> {
    let packages = dirs::data_local_dir().filter(|_| cfg!(windows))?.join("Packages");
    let is_claude =
        |path: &PathBuf| path.file_name().is_some_and(|name| name.to_string_lossy().starts_with("Claude_"));
    let folders = files_in(&packages).into_iter().filter(is_claude);
    folders.map(|package| package.join(r"LocalCache\Roaming\Claude")).find(|folder| folder.is_dir())
}
