//! Reading a file once, and replacing it whole only if it is still what was read. All of it blocks.

use std::fs::{self, DirBuilder, File, Metadata};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use crate::Error;

const MAX_BYTES: u64 = 64 << 20;
const MAX_LINKS: usize = 40;

/// A file as it was when it was read.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct FileSnapshot {
    pub path: PathBuf,
    /// Where its symlinks lead. Writing here keeps the symlinks in place.
    target: PathBuf,
    /// None if there was no file.
    pub bytes: Option<Vec<u8>>,
}

impl FileSnapshot {
    pub(crate) fn take(path: &Path) -> Result<Self, Error> {
        let read = || {
            let target = follow_links(path)?;
            Ok(Self { path: path.into(), bytes: read_if_present(&target)?, target })
        };
        read().map_err(|cause| Error::Unreadable { path: path.into(), cause })
    }

    pub(crate) fn check_unchanged(&self) -> Result<(), Error> {
        if Self::take(&self.path)? != *self {
            return Err(Error::Changed(self.path.display().to_string()));
        }
        Ok(())
    }

    /// Refuses a read-only file. Renaming over it would succeed, against its owner's wish.
    pub(crate) fn check_writable(&self) -> Result<(), Error> {
        if fs::metadata(&self.target).is_ok_and(|metadata| metadata.permissions().readonly()) {
            return Err(self.unwritable(io::Error::other("it is read-only")));
        }
        Ok(())
    }

    /// Puts `bytes` in its place, or with None removes it. Returns the file as it is now.
    pub(crate) fn replace(&self, bytes: Option<Vec<u8>>) -> Result<Self, Error> {
        let staged = bytes.as_deref().map(|bytes| self.stage(bytes)).transpose();
        let staged = staged.map_err(|cause| self.unwritable(cause))?;
        // Checked at the last moment, since the file's client may be running and takes no lock.
        self.check_unchanged()?;
        match staged {
            Some(staged) => staged.persist(&self.target).map(drop).map_err(io::Error::from),
            None if self.bytes.is_some() => fs::remove_file(&self.target),
            None => Ok(()),
        }
        .map_err(|cause| self.unwritable(cause))?;
        // Errors are ignored: the change is made, and not every system can sync a folder.
        let _ = File::open(folder_of(&self.target)).and_then(|folder| folder.sync_all());
        Ok(Self { path: self.path.clone(), target: self.target.clone(), bytes })
    }

    /// A finished copy beside the file, with its owner and permissions. A new file is private.
    fn stage(&self, bytes: &[u8]) -> io::Result<tempfile::NamedTempFile> {
        let folder = folder_of(&self.target);
        create_private_folder(folder)?;
        let mut staged = tempfile::Builder::new().prefix(".lanyard-").tempfile_in(folder)?;
        staged.write_all(bytes)?;
        if let Ok(old) = fs::metadata(&self.target) {
            keep_owner(staged.as_file(), &old)?;
            staged.as_file().set_permissions(old.permissions())?;
        }
        staged.as_file().sync_all()?;
        Ok(staged)
    }

    fn unwritable(&self, cause: io::Error) -> Error {
        Error::Unwritable { path: self.path.clone(), cause }
    }
}

/// Runs file work off the async runtime.
pub(crate) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    tokio::task::spawn_blocking(work).await.map_err(|error| Error::Refused(error.to_string()))?
}

/// The folder's entries, sorted. Empty if it cannot be listed.
pub(crate) fn files_in(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> =
        fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

pub(crate) fn create_private_folder(path: &Path) -> io::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path)
}

/// Unlike `canonicalize`, it also follows a link whose target is yet to be made.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        if !path.is_symlink() {
            return Ok(path);
        }
        path = folder_of(&path).join(fs::read_link(&path)?);
    }
    Err(io::Error::other("its symlinks lead in a circle"))
}

fn read_if_present(path: &Path) -> io::Result<Option<Vec<u8>>> {
    match fs::metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        // Opening a pipe would wait for ever.
        Ok(metadata) if !metadata.is_file() => return Err(io::Error::other("it is not a regular file")),
        _ => {}
    }
    let mut bytes = Vec::new();
    if File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_BYTES {
        return Err(io::Error::other("it is larger than the limit of 64 MiB"));
    }
    Ok(Some(bytes))
}

#[cfg(unix)]
fn keep_owner(file: &File, old: &Metadata) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, fchown};

    let new = file.metadata()?;
    if (new.uid(), new.gid()) == (old.uid(), old.gid()) {
        return Ok(());
    }
    fchown(file, Some(old.uid()), Some(old.gid()))
}

#[cfg(not(unix))]
fn keep_owner(_: &File, _: &Metadata) -> io::Result<()> {
    Ok(())
}
