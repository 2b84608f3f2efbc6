//! What a person is shown. None of it holds a key from a config file, so it may reach a page or a terminal.

use lanyard_policy::Gate;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

use crate::McpClient;

#[derive(Clone, Debug, Serialize, TS)]
pub struct ClientStatus {
    pub client: McpClient,
    pub name: String,
    /// Its config file or its folder exists.
    pub found: bool,
    pub file: String,
    /// The gates that its config file starts a bridge for.
    pub gates: Vec<Gate>,
    /// The program, the data folder or the broker has moved since. Connecting again mends it.
    pub outdated: bool,
    /// Why its config file cannot be read.
    pub fault: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, TS)]
pub struct PlannedChange {
    /// Null for an import from a snippet, which touches no file.
    pub client: Option<McpClient>,
    pub file: Option<String>,
    /// The entries that go and come, and none of their neighbours. Values that may be keys are masked.
    pub lines: Vec<DiffLine>,
    /// What else happens, in sentences.
    pub steps: Vec<String>,
    pub gates: Vec<ImportedGate>,
}

#[derive(Clone, Debug, Serialize, TS)]
pub struct DiffLine {
    pub sign: DiffSign,
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, TS)]
#[serde(rename_all = "snake_case")]
pub enum DiffSign {
    Added,
    Removed,
}

#[derive(Clone, Debug, Serialize, TS)]
pub struct ImportedGate {
    pub server: String,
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
    pub name: String,
    /// Why it cannot be imported.
    pub obstacle: Option<String>,
}

#[derive(Clone, Debug, Deserialize, TS)]
pub struct ImportChoice {
    pub server: String,
    /// Null for a free name made from the server's.
    pub gate: Option<Gate>,
}

impl PlannedChange {
    /// Whether all is as asked already.
    pub fn is_empty(&self) -> bool {
        self.lines.is_empty() && self.steps.is_empty() && self.gates.is_empty()
    }
}
