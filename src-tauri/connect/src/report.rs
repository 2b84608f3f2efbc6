//! What a person is shown. None of it holds a key from a config file, so it may reach a page or a terminal.

use std::collections::BTreeMap;

use lanyard_api::Secret;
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
    /// Whether a short list shows it: it is found, or is one of the commonest.
    pub is_listed: bool,
    /// Whether Import can read a project's own file for it.
    pub has_project_file: bool,
    /// The path of its config file.
    pub file: String,
    /// The gates that its config file starts a bridge for.
    pub gates: Vec<Gate>,
    /// The gates whose entries from before Import can be brought back.
    pub restorable: Vec<Gate>,
    /// The program, the data folder or the broker has moved since. Connecting again mends it.
    pub outdated: bool,
    /// The gates that refuse it, since its app has a new secret, is gone, or may not read there. Connecting again
    /// mends it. Empty if the broker was not asked.
    pub locked_out: Vec<Gate>,
    /// Why its config file cannot be read.
    pub fault: Option<String>,
}

/// What a plan would do.
#[derive(Clone, Debug, Default, Serialize, TS)]
pub struct PlannedChange {
    /// Null for an import from a snippet, which touches no file.
    pub client: Option<McpClient>,
    /// The path of the config file that is edited, or of the first if there are several.
    pub file: Option<String>,
    /// The entries that go and come, and none of their neighbours. Values that may be keys are masked.
    pub lines: Vec<DiffLine>,
    /// What else happens, in sentences.
    pub steps: Vec<String>,
    /// The gates that an import adds.
    pub gates: Vec<ImportedGate>,
    /// The gates being disconnected whose entries from before Import could be brought back, and are not.
    pub restorable: Vec<Gate>,
}

/// One line of an entry that is added or removed.
#[derive(Clone, Debug, Serialize, TS)]
pub struct DiffLine {
    /// Whether it is added or removed.
    pub sign: DiffSign,
    /// Without its line end.
    pub text: String,
    /// The path of its file.
    pub file: String,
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
    /// The folders within which it is told of its client's project.
    pub folders: Vec<String>,
    /// The secrets that the import stores.
    pub stored: Vec<String>,
    /// The secrets that a person has yet to set, since a snippet had only a variable or a placeholder.
    pub missing: Vec<String>,
    /// The variables and headers that look like settings, and stay readable in the gate's definition.
    pub plain: Vec<String>,
    /// The gate is already there, for the same URL, and is used as it is.
    pub exists: bool,
    /// The entry is swapped only if the gate lists its tools.
    pub is_tried: bool,
    /// Where values came from, and what is not carried over, in sentences.
    pub notes: Vec<String>,
}

/// What is left to tell a person once a plan is applied.
#[derive(Clone, Debug, Default, Serialize, TS)]
pub struct AppliedChange {
    /// A copy of the config file as it was.
    pub backup: Option<String>,
    /// Whether that copy is sealed, as all are from the first import on.
    pub is_sealed: bool,
    /// The files that still hold an imported key in plain text.
    pub plain_copies: Vec<String>,
    /// The servers whose entries were left alone.
    pub left: Vec<LeftServer>,
}

/// A server whose gate failed its trial.
#[derive(Clone, Debug, Serialize, TS)]
pub struct LeftServer {
    /// Its name in the list of servers.
    pub server: String,
    /// The gate's error. Secrets are blanked from it, but the rest can be the server's text.
    pub why: String,
    /// The gate, if it was kept because it only needs a sign-in. The next import then swaps the entry.
    pub sign_in: Option<Gate>,
}

/// A server in a config file or a snippet that is not behind a gate.
#[derive(Clone, Debug, Serialize, TS)]
pub struct FoundServer {
    /// Its name there. A project's server has `@` and the project's folder or file after it.
    pub name: String,
    /// Why it cannot be imported.
    pub obstacle: Option<String>,
    /// The values to ask a person for.
    pub missing: Vec<MissingValue>,
    /// Whether it can be imported without them, and have them stored as secrets later.
    pub can_wait: bool,
}

/// A value that an entry only names, or has a placeholder for.
#[derive(Clone, Debug, Serialize, TS)]
pub struct MissingValue {
    /// What the answer goes under in [`ImportChoice::values`].
    pub name: String,
    /// What it is, or why it is asked for.
    pub description: String,
    /// Whether it may be a key, and so is typed unseen.
    pub is_key: bool,
}

/// A server to import, and the name of its gate.
#[derive(Clone, Debug, Deserialize, TS)]
pub struct ImportChoice {
    /// A [`FoundServer`]'s name.
    pub server: String,
    /// Null for a free name made from the server's.
    pub gate: Option<Gate>,
    /// The answers, by the name of each [`MissingValue`].
    #[ts(type = "Record<string, string>")]
    pub values: BTreeMap<String, Secret>,
}

impl PlannedChange {
    /// Whether there is nothing to do.
    pub fn is_empty(&self) -> bool {
        self.lines.is_empty() && self.steps.is_empty() && self.gates.is_empty()
    }
}
