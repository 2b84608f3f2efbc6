//! Room on the disk that is kept for taking away.
//!
//! The room is held by a file, so that no other program can take it. It is handed back a piece at a time, and
//! only to a commit of an admin's that found the disk full.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use fs4::FileExt;

use super::folder::private_file;

const RESERVE_BYTES: u64 = 8 << 20;
/// Other commits stop while less than this is free beside the reserve.
const MIN_FREE_BYTES: u64 = 8 << 20;
/// More than a sign-in or a small revocation writes. Another program may take what a commit leaves of it.
const PIECE_BYTES: u64 = 128 << 10;

pub(crate) struct Reserve {
    folder: PathBuf,
    file: PathBuf,
}

impl Reserve {
    pub(super) fn in_folder(folder: &Path) -> Self {
        Self { folder: folder.into(), file: folder.join("lanyard.reserve") }
    }

    /// Whether there is room for a whole reserve, and for ordinary commits beside it.
    pub(crate) fn has_room_beside(&self) -> bool {
        self.free_bytes() >= MIN_FREE_BYTES + RESERVE_BYTES.saturating_sub(self.bytes())
    }

    pub(crate) fn is_spent(&self) -> bool {
        self.bytes().saturating_add(self.free_bytes()) < PIECE_BYTES
    }

    /// Grows it as far as the disk allows. If that fails, [`Self::has_room_beside`] still counts the missing part.
    pub(crate) fn refill(&self) {
        let bytes = self.bytes();
        if bytes < RESERVE_BYTES {
            let wanted =
                RESERVE_BYTES.min(bytes.saturating_add(self.free_bytes().saturating_sub(PIECE_BYTES)));
            if wanted > bytes {
                let _ = private_file(&self.file).and_then(|file| file.allocate(wanted));
            }
        }
    }

    /// Hands one piece back to the disk. False if none is left.
    pub(super) fn release_piece(&self) -> bool {
        let bytes = self.bytes();
        let shorten = |file: File| file.set_len(bytes.saturating_sub(PIECE_BYTES));
        bytes > 0 && File::options().write(true).open(&self.file).and_then(shorten).is_ok()
    }

    /// SQLite needs a little room even to open a database.
    pub(super) fn make_room_to_open(&self) {
        if self.free_bytes() < PIECE_BYTES {
            self.release_piece();
        }
    }

    fn bytes(&self) -> u64 {
        fs::metadata(&self.file).map_or(0, |file| file.len())
    }

    /// A file system that cannot say is taken to have room. A commit then fails when it has none.
    pub(super) fn free_bytes(&self) -> u64 {
        fs4::available_space(&self.folder).unwrap_or(u64::MAX)
    }
}
