//! What can go wrong with the database.

use rusqlite::ErrorCode;

use crate::model::Refusal;

#[derive(Debug, thiserror::Error)]
pub(crate) enum DbError {
    #[error("the database is of a newer format")]
    Newer,
    #[error("it is gone or empty, though the folder has held data")]
    Lost,
    #[error(
        "its audit trail ends at event {found}, but {saved} were saved, so revocations may be lost; \
         to open it all the same, make sure that no Lanyard is running and delete lanyard.lock beside it"
    )]
    Shortened { found: u64, saved: u64 },
    #[error("its vault is gone")]
    NoVault,
    #[error("its signing key is gone")]
    NoSigningKey,
    #[error("it is another program's database")]
    Foreign,
    #[error("a stored record cannot be read")]
    Record(#[from] serde_json::Error),
    #[error(
        "its vault has lost {}; to start without that, set LANYARD_ACCEPT_LOST_RECORDS=true for one start",
        .0.join(", ")
    )]
    LostRecords(Vec<String>),
    #[error("another program has written to the database")]
    OtherWriter,
    #[error("a sealed record was altered")]
    BrokenSeal,
    #[error("the seal on the end of its audit trail is broken")]
    BrokenHead,
    #[error("its audit trail goes on past its sealed end")]
    PastTheHead,
    #[error("some of its pages are malformed")]
    BrokenPages,
    #[error("the cryptographic library reported a failure")]
    Crypto(#[from] aws_lc_rs::error::Unspecified),
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error(transparent)]
    Sql(#[from] rusqlite::Error),
    #[error("its tables could not be set up: {}", std::error::Error::source(.0).unwrap_or(.0))]
    Migration(#[from] rusqlite_migration::Error),
}

impl DbError {
    /// SQLite reports a full disk as an I/O error too, when it meets it in its shared memory file or under a quota.
    pub(super) fn may_be_a_full_disk(&self) -> bool {
        matches!(self, Self::Sql(error) if matches!(error.sqlite_error_code(), Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure)))
    }

    pub(crate) fn is_damage(&self) -> bool {
        match self {
            Self::Lost
            | Self::NoSigningKey
            | Self::LostRecords(_)
            | Self::Shortened { .. }
            | Self::NoVault
            | Self::PastTheHead
            | Self::Foreign
            | Self::Record(_)
            | Self::BrokenSeal
            | Self::BrokenHead
            | Self::BrokenPages => true,
            Self::Sql(error) => matches!(
                error.sqlite_error_code(),
                None | Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase | ErrorCode::Unknown)
            ),
            Self::Newer | Self::OtherWriter | Self::Crypto(_) | Self::Io(_) | Self::Migration(_) => false,
        }
    }
}

impl From<DbError> for Refusal {
    fn from(error: DbError) -> Self {
        if !matches!(error, DbError::Record(_)) {
            return Self::internal(error);
        }
        let hint = "Make a backup of what is left, or restore an earlier one";
        let detail = format!("the database is damaged: {error}");
        Self { detail, hint: Some(hint), ..Self::internal(error) }
    }
}
