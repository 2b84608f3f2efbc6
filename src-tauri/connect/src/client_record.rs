//! What Connect keeps for each client, in a private file in the data folder.

use std::io;
use std::path::{Path, PathBuf};

use lanyard_api::AppLogin;
use lanyard_client::ClientTls;
use lanyard_policy::{Gate, Scope};
use serde::{Deserialize, Serialize};

use crate::config::EntryAddress;
use crate::undo::UndoPatch;
use crate::{Error, McpClient};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ClientRecord {
    /// The broker's URL.
    pub url: String,
    #[serde(flatten)]
    pub tls: ClientTls,
    pub app_id: String,
    #[serde(flatten)]
    pub login: AppLogin,
    #[serde(flatten)]
    pub history: EditHistory,
}

/// What it takes to find the edits to a client's files again, and to take them back.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct EditHistory {
    pub undo: Option<UndoPatch>,
    /// The projects that have a bridge in a file of their own.
    pub projects: Vec<String>,
    pub originals: Vec<OriginalEntry>,
}

/// The entry that Import replaced with the bridge to `gate`.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct OriginalEntry {
    pub gate: Gate,
    pub address: EntryAddress,
    pub has_keys: bool,
    /// Its JSON, sealed.
    #[serde(with = "hex")]
    pub sealed: Vec<u8>,
}

impl EditHistory {
    /// What the bridge to `gate` at `address` replaced. It may have been renamed or moved since.
    pub(crate) fn original(&self, gate: &Gate, address: &EntryAddress) -> Option<&OriginalEntry> {
        let mut of_gate = self.originals.iter().filter(|original| original.gate == *gate);
        of_gate.clone().find(|original| original.address == *address).or_else(|| of_gate.next())
    }
}

impl ClientRecord {
    pub(crate) fn path(data_dir: &Path, client: McpClient) -> PathBuf {
        data_dir.join("clients").join(client.id()).with_extension("json")
    }

    pub(crate) fn parse(bytes: &[u8]) -> io::Result<Self> {
        // The parser's message is left out: it can quote the secret.
        serde_json::from_slice(bytes).map_err(|_| io::Error::new(io::ErrorKind::InvalidData, "it is damaged"))
    }

    pub(crate) fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        serde_json::to_vec_pretty(self).map_err(Error::refused)
    }
}

/// Whether `scope` is for read-only calls at `gate`.
pub(crate) fn reads_at(scope: &Scope, gate: &Gate) -> bool {
    gate.is_named_in(scope) && scope.as_str().starts_with("read:")
}
