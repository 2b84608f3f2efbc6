//! What a person is shown. None of it holds a key from a config file, so it may reach a page or a terminal.

use lanyard_policy::Gate;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

use crate::McpClient;

/// Whether a client is installed, and which gates it is connected to.
#[derive(Clone, Debug, Serialize, TS)]
pub struct ClientStatus {
    /// Which client this is.
    pub client: McpClient,
    /// Its name for people.
    pub name: String,
    /// Its config file or its folder exists.
    pub found: bool,
    /// The path of its config file.
    pub file: String,
    /// The gates that its config file starts a bridge for.
    pub gates: Vec<Gate>,
    /// The program, the data folder or the broker has moved since. Connecting again mends it.
    pub outdated: bool,
    /// Why its config file cannot be read.
    pub fault: Option<String>,
}

/// What a plan would do.
#[derive(Clone, Debug, Default, Serialize, TS)]
pub struct PlannedChange {
    /// Null for an import from a snippet, which touches no file.
    pub client: Option<McpClient>,
    /// The path of the config file that is edited.
    pub file: Option<String>,
    /// The entries that go and come, and none of their neighbours. Values that may be keys are masked.
    pub lines: Vec<DiffLine>,
    /// What else happens, in sentences.
    pub steps: Vec<String>,
    /// The gates that an import adds.
    pub gates: Vec<ImportedGate>,
}

/// One line of an entry that is added or removed.
#[derive(Clone, Debug, Serialize, TS)]
pub struct DiffLine {
    /// Whether it is added or removed.
    pub sign: DiffSign,
    /// Without its line end.
    pub text: String,
}

/// The `+` or `-` before a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, TS)]
#[serde(rename_all = "snake_case")]
pub enum DiffSign {
    /// The line is new.
    Added,
    /// The line goes.
    Removed,
}

/// A gate that an import would add.
#[derive(Clone, Debug, Serialize, TS)]
pub struct ImportedGate {
    /// The server's name in the config file or snippet.
    pub server: String,
    /// The new gate's name.
    pub gate: Gate,
    /// Its command line or its URL.
    pub runs: String,
    /// The folder that its command starts in, if the entry names one.
    pub cwd: Option<String>,
    /// The secrets that the import stores.
    pub stored: Vec<String>,
    /// The secrets that a person has yet to set, since the entry only named a variable.
    pub missing: Vec<String>,
    /// The variables and headers that look like settings, and stay readable in the gate's definition.
    pub plain: Vec<String>,
}

/// What is left to tell a person once a plan is applied.
#[derive(Clone, Debug, Default, Serialize, TS)]
pub struct AppliedChange {
    /// A copy of the config file as it was.
    pub backup: Option<String>,
    /// The files that still hold an imported key in plain text.
    pub plain_copies: Vec<String>,
}

/// A server in a config file or a snippet that is not behind a gate.
#[derive(Clone, Debug, Serialize, TS)]
pub struct FoundServer {
    /// Its name there.
    pub name: String,
    /// Why it cannot be imported.
    pub obstacle: Option<String>,
}

/// A server to import, and the name of its gate.
#[derive(Clone, Debug, Deserialize, TS)]
pub struct ImportChoice {
    /// A [`FoundServer`]'s name.
    pub server: String,
    /// Null for a free name made from the server's.
    pub gate: Option<Gate>,
}

impl PlannedChange {
    /// Whether there is nothing to do.
    pub fn is_empty(&self) -> bool {
        self.lines.is_empty() && self.steps.is_empty() && self.gates.is_empty()
    }
}
