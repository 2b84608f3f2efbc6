//! Stands in for a protected path that does not exist, since only what exists can be mounted on.
//!
//! Removing one would unmount it in every sandbox. So each run holds a shared lock on it, and the last removes it.
//! It is recognised by its modification time: one that a killed run left is removed by the next, and one that somebody has
//! since put to use is kept.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::Path;
use std::thread;
use std::time::{Duration, SystemTime};

use rustix::fs::{Mode, OFlags};
use serde::{Deserialize, Serialize};

/// An arbitrary moment in 1985, in even seconds so that any file system can store it.
const MARK: Duration = Duration::from_secs(499_166_102);
const LOCK_TRIES: usize = 200;
const LOCK_PAUSE: Duration = Duration::from_millis(5);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Placeholder {
    /// Even in place of a file, where it can be: git does not see an empty folder.
    Folder,
    /// With contents that mean the same as no file.
    File(String),
}

impl Placeholder {
    pub(crate) fn file(contents: &str) -> Self {
        Self::File(contents.into())
    }

    /// Does nothing if something is there.
    pub(crate) fn create(&self, path: &Path) -> io::Result<()> {
        let created = match self {
            Self::Folder => DirBuilder::new().mode(0o700).create(path).and_then(|()| mark(&open(path)?)),
            Self::File(_) if path.symlink_metadata().is_ok() => Ok(()),
            // It appears whole, since git fails on an empty `commondir`.
            Self::File(contents) => {
                tempfile::NamedTempFile::new_in(path.parent().unwrap_or(path)).and_then(|mut new| {
                    new.write_all(contents.as_bytes())?;
                    new.as_file().set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o644))?;
                    mark(new.as_file())?;
                    new.persist_noclobber(path).map(drop).map_err(|error| error.error)
                })
            }
        };
        created.or_else(|error| if error.kind() == ErrorKind::AlreadyExists { Ok(()) } else { Err(error) })
    }

    /// Sees that something is at `path`. If it may be a placeholder, it stays while the result is kept.
    pub(crate) fn hold(&self, path: &Path) -> io::Result<Option<File>> {
        for _ in 0..LOCK_TRIES {
            self.create(path)?;
            // Another run's new folder has no mark yet, so any empty one is held.
            let is_empty_folder = fs::read_dir(path).is_ok_and(|mut entries| entries.next().is_none());
            match path.symlink_metadata() {
                Ok(found) if !is_empty_folder && !is_marked(&found) => return Ok(None),
                _ => {}
            }
            match open(path).map(|file| (file.try_lock_shared(), file)) {
                Ok((Ok(()), file)) if is_at(&file, path) => return Ok(Some(file)),
                // With no locks on this file system, no run removes it.
                Ok((Err(TryLockError::Error(_)), _)) => return Ok(None),
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
                _ => thread::sleep(LOCK_PAUSE),
            }
        }
        Err(io::Error::other("another program keeps it locked"))
    }
}

/// Removes `path` if it is a placeholder that no run holds.
pub(crate) fn remove_if_unused(path: &Path) {
    let is_placeholder = || path.symlink_metadata().is_ok_and(|found| is_marked(&found));
    if is_placeholder()
        && let Ok(file) = open(path)
        && file.try_lock().is_ok()
        && is_at(&file, path)
        && is_placeholder()
    {
        // One that stays does no harm.
        let _ = if path.is_dir() { fs::remove_dir(path) } else { fs::remove_file(path) };
    }
}

fn open(path: &Path) -> io::Result<File> {
    let flags = OFlags::RDONLY | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::CLOEXEC;
    Ok(rustix::fs::open(path, flags, Mode::empty())?.into())
}

fn mark(file: &File) -> io::Result<()> {
    file.set_modified(SystemTime::UNIX_EPOCH + MARK)
}

fn is_marked(found: &fs::Metadata) -> bool {
    found.modified().is_ok_and(|time| time == SystemTime::UNIX_EPOCH + MARK)
}

fn is_at(file: &File, path: &Path) -> bool {
    let identity = |found: io::Result<fs::Metadata>| found.ok().map(|found| (found.dev(), found.ino()));
    identity(file.metadata()).is_some_and(|open| identity(path.symlink_metadata()) == Some(open))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_holder_removes_it() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("new");
        for placeholder in [Placeholder::Folder, Placeholder::file("./\n")] {
            let (first, second) = (placeholder.hold(&path).unwrap(), placeholder.hold(&path).unwrap());
            drop(first);
            remove_if_unused(&path);
            assert!(path.exists());
            drop(second);
            remove_if_unused(&path);
            assert!(!path.exists());
        }
    }

    #[test]
    fn what_was_there_before_or_has_been_put_to_use_is_kept() {
        let folder = tempfile::tempdir().unwrap();
        let [old, used] = ["old", "used"].map(|name| folder.path().join(name));
        fs::create_dir(&old).unwrap();
        drop(Placeholder::Folder.hold(&old).unwrap());
        drop(Placeholder::file("").hold(&used).unwrap());
        fs::write(&used, "mine").unwrap();
        for path in [old, used] {
            remove_if_unused(&path);
            assert!(path.exists());
        }
    }
}
