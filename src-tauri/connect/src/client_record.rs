//! What Connect keeps for each client, in a private file in the data folder.

use std::io;
use std::path::{Path, PathBuf};

use lanyard_api::AppLogin;
use lanyard_policy::{Gate, Scope};
use serde::{Deserialize, Serialize};

use crate::undo::UndoPatch;
use crate::{Error, McpClient};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ClientRecord {
    /// The broker's URL.
    pub url: String,
    /// The private CA that signed the broker's certificate, as PEM.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ca_pem: Option<String>,
    pub app_id: String,
    #[serde(flatten)]
    pub login: AppLogin,
    pub undo: Option<UndoPatch>,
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
