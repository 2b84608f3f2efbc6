//! Names that Unicode spells in more than one way, such as `é` as one character or as two.
//!
//! To Linux those are different files. The published filesystem server, finding no file of the name that it was given,
//! opens one whose name is equivalent.

use std::cell::Cell;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use icu_normalizer::DecomposingNormalizerBorrowed;

use super::MAX_NAME_BYTES;

/// How many entries of folders are read for one call.
const MAX_ENTRIES: usize = 1_000_000;

/// Looks for other spellings, for one call.
#[derive(Default)]
pub(super) struct Spellings {
    entries_read: Cell<usize>,
}

impl Spellings {
    /// The entries of `folder` that are equivalent to `name`. None if that cannot be found out.
    pub(super) fn of(&self, name: &OsStr, folder: &Path) -> Option<Vec<OsString>> {
        let Some(name) = name.to_str().filter(|name| may_have_another(name)) else { return Some(Vec::new()) };
        let entries = match fs::read_dir(folder) {
            Ok(entries) => entries,
            // The server runs as the same user, and cannot list it either.
            Err(error) if matches!(error.kind(), ErrorKind::NotADirectory | ErrorKind::PermissionDenied) => {
                return Some(Vec::new());
            }
            Err(_) => return None,
        };
        let normalizer = DecomposingNormalizerBorrowed::new_nfd();
        let (wanted, mut found) = (normalizer.normalize(name), Vec::new());
        for entry in entries {
            if self.entries_read.replace(self.entries_read.get() + 1) >= MAX_ENTRIES {
                return None;
            }
            let other = entry.ok()?.file_name();
            if normalizer.normalize(&other.to_string_lossy()) == wanted {
                found.push(other);
            }
        }
        Some(found)
    }
}

/// Three characters of ASCII have an equivalent: the Kelvin sign, and Greek's question mark and varia. No spelling is
/// more than three times as long as another.
pub(super) fn may_have_another(name: &str) -> bool {
    name.len() <= 3 * MAX_NAME_BYTES && (!name.is_ascii() || name.contains(['K', ';', '`']))
}
