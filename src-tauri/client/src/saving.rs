//! Explains why a file could not be saved.

use std::io::{self, ErrorKind};
use std::path::Path;

/// Why `file` was not saved. The error's own words would name the temporary file that came first.
pub fn why_unwritable(file: &Path, error: &io::Error) -> String {
    let cause = match error.kind() {
        ErrorKind::NotFound | ErrorKind::NotADirectory => "its folder does not exist".into(),
        ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => {
            "its folder is not yours to write in".into()
        }
        ErrorKind::StorageFull => "its disk is full".into(),
        _ => error.to_string(),
    };
    format!("{} cannot be written: {cause}. Choose another place", file.display())
}
