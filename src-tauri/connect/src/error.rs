//! The crate's error type.

use std::fmt::Display;
use std::io;
use std::path::PathBuf;

use crate::{McpClient, TextError};

/// Why a plan could not be made or applied. None quotes a value from a config file, which could be a key.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The broker refused, or could not be reached.
    #[error(transparent)]
    Broker(#[from] lanyard_client::Error),
    /// The name is not one of [`McpClient::IDS`].
    #[error("there is no such client. The clients are {}", McpClient::IDS.join(", "))]
    UnknownClient,
    /// The bridge has no credential. The text tells an agent what to ask its person for.
    #[error("{0}")]
    NoCredential(String),
    /// A file could not be read.
    #[error("{} cannot be read: {cause}", path.display())]
    Unreadable {
        /// The file.
        path: PathBuf,
        /// The system's error.
        cause: io::Error,
    },
    /// A file could not be written.
    #[error("{} cannot be written: {cause}", path.display())]
    Unwritable {
        /// The file.
        path: PathBuf,
        /// The system's error.
        cause: io::Error,
    },
    /// A config file or a snippet does not parse, or cannot be edited safely.
    #[error("{source_name}, {fault}. Mend that, then try again")]
    Malformed {
        /// The file's path, or "the snippet".
        source_name: String,
        /// The line, and what is wrong with it.
        fault: TextError,
    },
    /// The plan is stale, and none of it was kept. Make another.
    #[error("{0} changed after this was planned, so nothing was done. Try again")]
    Changed(String),
    /// What was asked cannot be done. The text says why.
    #[error("{0}")]
    Refused(String),
    /// A plan failed midway, and so did its rollback.
    #[error("{cause}. These could not be taken back, and may remain: {}", left.join(", "))]
    Unfinished {
        /// Why the plan failed.
        cause: Box<Self>,
        /// The steps that were not undone.
        left: Vec<String>,
    },
}

impl Error {
    pub(crate) fn refused(why: impl Display) -> Self {
        Self::Refused(why.to_string())
    }
}
