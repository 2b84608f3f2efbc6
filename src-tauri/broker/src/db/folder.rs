//! The data folder: its lock, its modes and the files in it.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use super::open_error::OpenError;

/// Starts the name of each file or folder that is of no use once the process that made it has gone.
pub(crate) const SCRATCH_PREFIX: &str = "lanyard.scratch-";
const DATABASE: &str = "lanyard.db";
const LOCK: &str = "lanyard.lock";

/// A data folder that this process owns until it is dropped, or the process dies.
pub(crate) struct Folder {
    path: PathBuf,
    /// Once the database has held a vault, this holds the number of the last audit event that was saved.
    lock: File,
    /// Locked too, since the lock file can be deleted under a running broker.
    _locked_database: Option<File>,
}

impl Folder {
    pub(crate) fn claim(path: &Path) -> Result<Self, OpenError> {
        let unusable = |source| OpenError::Folder { path: path.into(), source };
        fs::create_dir_all(path).and_then(|()| keep_private(path, 0o700)).map_err(unusable)?;
        let lock = private_file(&path.join(LOCK)).map_err(unusable)?;
        let take = |file: &File| match file.try_lock() {
            Ok(()) => Ok(()),
            Err(TryLockError::WouldBlock) => Err(OpenError::FolderInUse { path: path.into() }),
            Err(TryLockError::Error(source)) => Err(unusable(source)),
        };
        take(&lock)?;
        let folder = Self { path: path.into(), lock, _locked_database: None };
        if folder.has_lost_database().map_err(unusable)? {
            return Ok(folder);
        }
        // SQLite gives its journal files the mode of the database.
        let database = private_file(&folder.database()).map_err(unusable)?;
        // Only Linux keeps this kind of lock apart from SQLite's own. Elsewhere it would shut SQLite out.
        if !cfg!(target_os = "linux") {
            return Ok(folder);
        }
        take(&database)?;
        Ok(Self { _locked_database: Some(database), ..folder })
    }

    /// The files and folders that a claim of `path` would make, innermost first.
    pub(crate) fn missing_for_claim(path: &Path) -> Vec<PathBuf> {
        let folders = path.ancestors().filter(|folder| !folder.as_os_str().is_empty()).map(Path::to_owned);
        [path.join(DATABASE), path.join(LOCK)]
            .into_iter()
            .chain(folders)
            .filter(|path| !path.exists())
            .collect()
    }

    pub(crate) fn database(&self) -> PathBuf {
        self.path.join(DATABASE)
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Also if the database is lost, and its journal is all that is left.
    pub(crate) fn holds_data(&self) -> io::Result<bool> {
        Ok(self.has_database()? || self.has_journal())
    }

    /// Tells a database that was deleted or cut to nothing from one whose first start never got as far as a vault.
    pub(crate) fn has_lost_database(&self) -> io::Result<bool> {
        Ok(!self.has_database()? && (self.lock.metadata()?.len() > 0 || self.has_journal()))
    }

    /// SQLite takes a damaged or missing journal for one that ends early, and so would undo revocations in silence.
    /// This note in the lock file reveals that. It needs no sync: one that lags behind the database refuses nothing.
    pub(crate) fn note_saved(&self, last_event: u64) -> io::Result<()> {
        let mut lock = &self.lock;
        lock.rewind()?;
        lock.write_all(&last_event.to_be_bytes())
    }

    pub(crate) fn last_saved(&self) -> io::Result<u64> {
        let (mut lock, mut note) = (&self.lock, Vec::new());
        lock.rewind()?;
        lock.take(8).read_to_end(&mut note)?;
        Ok(note.try_into().map_or(0, u64::from_be_bytes))
    }

    /// Call before another database takes this one's place.
    pub(crate) fn forget_saved(&self) -> io::Result<()> {
        self.lock.set_len(0)?;
        self.lock.sync_all()
    }

    fn has_database(&self) -> io::Result<bool> {
        Ok(self.database().try_exists()? && fs::metadata(self.database())?.len() > 0)
    }

    fn has_journal(&self) -> bool {
        fs::metadata(self.database().with_extension("db-wal")).is_ok_and(|journal| journal.len() > 0)
    }

    /// Call once the database has opened. It also clears away what a crash left of a backup or a restore.
    pub(crate) fn finish_opening(&self, last_event: u64) -> io::Result<()> {
        self.note_saved(last_event)?;
        for entry in fs::read_dir(&self.path)?.flatten() {
            if entry.file_name().as_encoded_bytes().starts_with(SCRATCH_PREFIX.as_bytes())
                && let Err(error) =
                    fs::remove_file(entry.path()).or_else(|_| fs::remove_dir_all(entry.path()))
            {
                tracing::warn!("{} is left over, and cannot be removed: {error}", entry.path().display());
            }
        }
        Ok(())
    }
}

/// Makes new names in a folder durable. Windows cannot open a folder for this, and journals them itself.
pub(crate) fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
}

pub(super) fn private_file(path: &Path) -> io::Result<File> {
    let file = OpenOptions::new().create(true).truncate(false).read(true).write(true).open(path)?;
    keep_private(path, 0o600)?;
    Ok(file)
}

#[cfg(unix)]
pub(crate) fn keep_private(path: &Path, mode: u32) -> io::Result<()> {
    use std::os::unix::fs::PermissionsExt;

    const STICKY: u32 = 0o1000;
    if fs::metadata(path)?.permissions().mode() & STICKY != 0 {
        return Err(io::Error::other("it is shared between users"));
    }
    fs::set_permissions(path, fs::Permissions::from_mode(mode))
}

/// Windows keeps a profile's folders private already.
#[cfg(not(unix))]
pub(crate) fn keep_private(_: &Path, _: u32) -> io::Result<()> {
    Ok(())
}
