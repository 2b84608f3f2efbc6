use std::fs::{self, File, OpenOptions, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use crate::OpenError;

/// A data folder that this process owns until it is dropped, or the process dies.
pub struct Folder {
    path: PathBuf,
    _lock: File,
}

impl Folder {
    pub fn claim(path: &Path) -> Result<Self, OpenError> {
        let unusable = |source| OpenError::Folder { path: path.into(), source };
        fs::create_dir_all(path).and_then(|()| keep_private(path, 0o700)).map_err(unusable)?;
        let lock = private_file(&path.join("lanyard.lock")).map_err(unusable)?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(OpenError::FolderInUse { path: path.into() }),
            Err(TryLockError::Error(source)) => return Err(unusable(source)),
        }
        let folder = Self { path: path.into(), _lock: lock };
        // SQLite gives its journal files the mode of the database.
        private_file(&folder.database()).map_err(unusable)?;
        Ok(folder)
    }

    pub fn database(&self) -> PathBuf {
        self.path.join("lanyard.db")
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn holds_data(&self) -> io::Result<bool> {
        Ok(fs::metadata(self.database())?.len() > 0)
    }

    /// Makes a rename in it durable. Windows cannot open a folder for this, and journals renames itself.
    pub fn sync(&self) -> io::Result<()> {
        if cfg!(unix) { File::open(&self.path)?.sync_all() } else { Ok(()) }
    }
}

fn private_file(path: &Path) -> io::Result<File> {
    let file = OpenOptions::new().create(true).truncate(false).write(true).open(path)?;
    keep_private(path, 0o600)?;
    Ok(file)
}

#[cfg(unix)]
fn keep_private(path: &Path, mode: u32) -> io::Result<()> {
    use std::os::unix::fs::PermissionsExt;

    const STICKY: u32 = 0o1000;
    if fs::metadata(path)?.permissions().mode() & STICKY != 0 {
        return Err(io::Error::other("it is shared between users"));
    }
    fs::set_permissions(path, fs::Permissions::from_mode(mode))
}

/// Windows keeps a profile's folders private already.
#[cfg(not(unix))]
fn keep_private(_: &Path, _: u32) -> io::Result<()> {
    Ok(())
}
