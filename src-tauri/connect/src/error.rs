use std::fmt::Display;
use std::io;
use std::path::PathBuf;

use crate::{McpClient, TextError};

/// None of these quotes a value from a config file, since it could be a key.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Broker(#[from] lanyard_client::Error),
    #[error("there is no such client. The clients are {}", McpClient::IDS.join(", "))]
    UnknownClient,
    /// The bridge has no credential. The text tells an agent what to ask its person for.
    #[error("{0}")]
    NoCredential(String),
    #[error("{} cannot be read: {cause}", path.display())]
    Unreadable { path: PathBuf, cause: io::Error },
    #[error("{} cannot be written: {cause}", path.display())]
    Unwritable { path: PathBuf, cause: io::Error },
    #[error("{source_name}, {fault}. Mend that, then try again")]
    Malformed { source_name: String, fault: TextError },
    /// The plan is stale, and none of it was kept. Make another.
    #[error("{0} changed after this was planned, so nothing was done. Try again")]
    Changed(String),
    #[error("{0}")]
    Refused(String),
    /// A plan failed midway, and so did taking it back.
    #[error("{cause}. These could not be taken back, and may remain: {}", left.join(", "))]
    Unfinished { cause: Box<Self>, left: Vec<String> },
}

impl Error {
    pub(crate) fn refused(why: impl Display) -> Self {
        Self::Refused(why.to_string())
    }
}
