//! Why a data folder could not be opened.

use std::path::{Path, PathBuf};

use super::error::DbError;
use crate::vault::VaultError;

/// Why a data folder could not be opened. Each message names the next step.
#[expect(missing_docs, reason = "each message says what its variant means")]
#[derive(Debug, thiserror::Error)]
pub enum OpenError {
    #[error("the data folder {} cannot be used: {source}. Choose another with --data-dir", path.display())]
    Folder { path: PathBuf, source: std::io::Error },
    #[error(
        "the data folder {} is in use by another Lanyard. Stop that one, or choose another with --data-dir",
        path.display()
    )]
    FolderInUse { path: PathBuf },
    #[error(
        "{} was written by a newer version of Lanyard, and was left untouched. Upgrade Lanyard to open it",
        path.display()
    )]
    NewerData { path: PathBuf },
    #[error(
        "{} is damaged ({cause}), and was left untouched. Put back a copy or run `lanyard restore`, or start afresh with another --data-dir",
        path.display()
    )]
    Damaged { path: PathBuf, cause: String },
    #[error(transparent)]
    Vault(#[from] VaultError),
    #[error("the broker could not start: {0}")]
    Failed(String),
}

impl OpenError {
    /// What `error` means for the database in `file`.
    pub(crate) fn of(error: DbError, file: &Path) -> Self {
        let path = file.into();
        match error {
            DbError::Newer => Self::NewerData { path },
            error if error.is_damage() => Self::Damaged { path, cause: error.to_string() },
            error => Self::failed(format_args!(
                "{}: {error}. Check that its disk has room and is writable",
                file.display()
            )),
        }
    }

    pub(crate) fn failed(cause: impl std::fmt::Display) -> Self {
        Self::Failed(cause.to_string())
    }
}
