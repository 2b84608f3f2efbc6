//! The MCP clients that Lanyard knows, and finding their files on this computer.

mod table;

use std::env;
use std::path::{Path, PathBuf};

use lanyard_policy::Gate;
use strum::VariantArray;

pub use self::table::McpClient;
pub(crate) use self::table::{EntryShape, VariableStyle};
use crate::Error;
use crate::file::{files_in, folder_of};

impl McpClient {
    /// Every client's [`Self::id`].
    pub const IDS: &[&str] = <Self as strum::VariantNames>::VARIANTS;

    /// Its name on a command line.
    pub fn id(self) -> &'static str {
        self.into()
    }

    /// Its name as its makers write it.
    pub fn title(self) -> &'static str {
        self.row().title
    }

    /// The file in which it looks for the servers of `project`, if it has such a file.
    pub fn project_file(self, project: &Path) -> Option<PathBuf> {
        let file = join(project, self.row().project_file?);
        // In the home folder, it is the user's own file.
        self.config_file().ok().is_none_or(|own| own != file).then_some(file)
    }

    /// The project whose servers some client reads from `file`, such as the folder of a `.mcp.json`.
    pub(crate) fn project_of(file: &Path) -> Option<&Path> {
        let is_project = |folder: &&Path| {
            Self::VARIANTS.iter().any(|client| client.project_file(folder).is_some_and(|own| own == file))
        };
        file.ancestors().find(is_project)
    }

    /// Whether lists show it even where it is not installed.
    pub(crate) fn is_common(self) -> bool {
        use McpClient::*;
        matches!(self, ClaudeCode | ClaudeDesktop | Cursor | Vscode | Codex | Gemini)
    }

    pub(crate) fn config_file(self) -> Result<PathBuf, Error> {
        let row = self.row();
        if let Some((variable, file)) = row.moved_by
            && let Some(folder) = path_from_variable(variable)
        {
            return Ok(join(&folder, file));
        }
        let usual = locate(row.windows_file.filter(|_| cfg!(windows)).unwrap_or(row.file))?;
        Ok(match (self, usual.file_name()) {
            (Self::ClaudeDesktop, Some(name)) => {
                microsoft_store_claude_folder().map(|folder| folder.join(name))
            }
            (Self::Opencode, _) => Some(usual.with_extension("jsonc")).filter(|file| file.is_file()),
            _ => None,
        }
        .unwrap_or(usual))
    }

    /// The folder that the client makes when it first runs.
    pub(crate) fn folder(self) -> Result<PathBuf, Error> {
        match self {
            Self::ClaudeCode => {
                path_from_variable("CLAUDE_CONFIG_DIR").map_or_else(|| locate("~/.claude"), Ok)
            }
            _ => Ok(folder_of(&self.config_file()?).into()),
        }
    }

    pub(crate) fn is_found(self) -> Result<bool, Error> {
        Ok(self.folder()?.is_dir() || self.config_file()?.exists())
    }

    /// Clients build tool names from a server's name. Some refuse a `.` there, and Gemini CLI refuses `_`.
    pub(crate) fn entry_name(self, gate: &Gate) -> String {
        gate.as_str().replace(|c| c == '.' || (c == '_' && self == Self::Gemini), "-")
    }
}

/// A path of the table, on this computer.
fn locate(path: &str) -> Result<PathBuf, Error> {
    let (start, rest) = path.split_once('/').unwrap_or_default();
    let folder = match start {
        "<config>" => dirs::config_dir(),
        "<data>" => dirs::data_dir(),
        "<xdg>" => path_from_variable("XDG_CONFIG_HOME").or_else(|| Some(dirs::home_dir()?.join(".config"))),
        _ => dirs::home_dir(),
    };
    let no_home =
        || Error::refused("this user has no home folder, where clients keep their settings. Set HOME");
    Ok(join(&folder.ok_or_else(no_home)?, rest))
}

/// Joins with the system's own separator.
fn join(folder: &Path, path: &str) -> PathBuf {
    path.split('/').fold(folder.into(), |joined: PathBuf, name| joined.join(name))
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
