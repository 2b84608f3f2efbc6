//! Moving old audit events to a file. Only the broker can check their keyed hashes.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{AuditFault, Time};

/// The most bytes of lines that a page holds, and so that one check need be sent.
pub const ARCHIVE_PAGE_BYTES: usize = 256 * 1024;

/// Which events to fetch for an archive.
#[derive(Clone, Debug, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ArchiveFilter {
    /// The page stops at the first event from this time on.
    #[param(value_type = String, format = DateTime)]
    pub before: Time,
    /// The `last.number` of the page before. Left out, it starts with the oldest event that is not archived.
    pub after: Option<u64>,
}

/// The next lines of an archive.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ArchivePage {
    /// Each is one event as a line of JSON, with no newline, to be written as it is. Empty after the last page.
    pub lines: Vec<String>,
    /// The last of them.
    pub last: Option<AuditLink>,
}

/// One event's place in the hash chain.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct AuditLink {
    /// Its number. The place before the first event is 0.
    pub number: u64,
    /// Its hash.
    pub hash: String,
}

/// Lines of an archive to check.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ArchiveLines {
    /// Lines that follow each other in the file. There must be at least one.
    pub lines: Vec<String>,
    /// The `last` of the check before, which the first line must follow.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub follows: Option<AuditLink>,
}

/// What checking lines of an archive found.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ArchiveVerdict {
    /// The event that the first line follows.
    pub follows: AuditLink,
    /// The last event that was found as it was written.
    pub last: AuditLink,
    /// Null if every line is as it was written.
    pub first_fault: Option<AuditFault>,
}

/// Events that were removed from the database.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Archived {
    /// How many this request removed.
    pub count: u64,
    /// The last of them.
    pub last: AuditLink,
}
