//! Keeps protected and hidden paths so, for as long as the sandbox runs.
//!
//! Editors and git save a file by putting a new one in its place, and the kernel then drops what was mounted on the
//! old one. Each path is therefore watched, and covered again.

use std::io;
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

use rustix::fs::{AtFlags, CWD, FileType, StatVfsMountFlags, StatxAttributes, StatxFlags, statvfs, statx};
use rustix::mount::{MountFlags, MoveMountFlags, OpenTreeFlags, mount_remount, move_mount, open_tree};
use rustix::thread::UnshareFlags;

use crate::messages::{Guard, RawPath};
use crate::resolve::identity;
use crate::{EMPTY_FILE, EMPTY_FOLDER};

const PERIOD: Duration = Duration::from_millis(50);

pub(super) struct Guards(Vec<Guarded>);

struct Guarded {
    path: PathBuf,
    guard: Guard,
    /// A file that is being replaced is missing for a moment. A placeholder would be in the way.
    was_missing: bool,
}

/// Another sandbox in the same folder could have swapped a folder for a link while bubblewrap was mounting it.
pub(super) fn check_mounted(mounted: Vec<(RawPath, Option<(u64, u64)>)>) -> io::Result<()> {
    for (path, expected) in mounted {
        let path = PathBuf::from(path);
        if expected.is_none()
            || identity(&path) != expected
            || !file_type_and_mount(&path)?.is_some_and(|(_, is_mounted)| is_mounted)
        {
            return Err(io::Error::other(format!("{} changed as it started. Run it again", path.display())));
        }
    }
    Ok(())
}

impl Guards {
    /// Also pins the links, which bubblewrap cannot mount on.
    pub(super) fn new(guarded: Vec<(RawPath, Guard)>) -> io::Result<Self> {
        // bubblewrap's mounts belong to a user namespace above this one, so only a copy can be added to. If the system
        // forbids that, whatever needs a mount fails below.
        #[expect(deprecated, reason = "it is unsound only with the flag for descriptors")]
        let _ = rustix::thread::unshare(UnshareFlags::NEWNS);
        let each = |(path, guard): (RawPath, _)| Guarded { path: path.into(), guard, was_missing: false };
        let mut guards = Self(guarded.into_iter().map(each).collect());
        guards.restore().map(|()| guards)
    }

    /// Returns only when a path cannot be covered again.
    pub(super) fn keep(mut self) -> io::Error {
        loop {
            thread::sleep(PERIOD);
            if let Err(error) = self.restore() {
                return error;
            }
        }
    }

    fn restore(&mut self) -> io::Result<()> {
        for guarded in &mut self.0 {
            let outcome = match guarded.restore() {
                // It went away in between. The next round sees what took its place.
                Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
                outcome => outcome,
            };
            outcome.map_err(|error| {
                let path = guarded.path.display();
                io::Error::other(format!(
                    "{path} is a link or was replaced, and cannot be guarded here: {error}"
                ))
            })?;
        }
        Ok(())
    }
}

impl Guarded {
    fn restore(&mut self) -> io::Result<()> {
        let (path, was_missing) = (self.path.as_path(), std::mem::take(&mut self.was_missing));
        match (file_type_and_mount(path)?, &self.guard) {
            (Some((_, true)), _) => Ok(()),
            (None, Guard::ReadOnly(placeholder))
                if was_missing && path.parent().is_some_and(Path::is_dir) =>
            {
                placeholder.create(path).and_then(|()| make_read_only(path))
            }
            (None, _) => {
                self.was_missing = true;
                Ok(())
            }
            (Some((FileType::Symlink, _)), Guard::Link) => mount(path, path),
            (Some((FileType::Directory, _)), Guard::Hidden) => mount(EMPTY_FOLDER.as_ref(), path),
            (Some(_), Guard::Hidden) => mount(EMPTY_FILE.as_ref(), path),
            (Some((FileType::Symlink, _)), Guard::ReadOnly(_)) => {
                Err(io::Error::other("it has become a link"))
            }
            (Some(_), Guard::ReadOnly(_) | Guard::Link) => make_read_only(path),
        }
    }
}

/// What is at `path`, and whether it is mounted there. None if there is nothing that could be reached.
fn file_type_and_mount(path: &Path) -> io::Result<Option<(FileType, bool)>> {
    use rustix::io::Errno;

    let found = match statx(CWD, path, AtFlags::SYMLINK_NOFOLLOW, StatxFlags::TYPE) {
        Err(Errno::NOENT | Errno::NOTDIR | Errno::ACCESS) => return Ok(None),
        found => found?,
    };
    if !found.stx_attributes_mask.contains(StatxAttributes::MOUNT_ROOT) {
        return Err(io::Error::other("it needs Linux 5.8 or later"));
    }
    let is_mounted = found.stx_attributes.contains(StatxAttributes::MOUNT_ROOT);
    Ok(Some((FileType::from_raw_mode(found.stx_mode.into()), is_mounted)))
}

/// Follows a link at the end of neither path.
fn mount(source: &Path, target: &Path) -> io::Result<()> {
    let flags = OpenTreeFlags::OPEN_TREE_CLONE | OpenTreeFlags::OPEN_TREE_CLOEXEC;
    let copy =
        open_tree(CWD, source, flags | OpenTreeFlags::AT_RECURSIVE | OpenTreeFlags::AT_SYMLINK_NOFOLLOW)?;
    Ok(move_mount(copy, "", CWD, target, MoveMountFlags::MOVE_MOUNT_F_EMPTY_PATH)?)
}

fn make_read_only(path: &Path) -> io::Result<()> {
    // A remount must repeat the restrictions that the mount already has.
    let mut flags = MountFlags::BIND | MountFlags::RDONLY | MountFlags::NOSUID | MountFlags::NODEV;
    flags.set(MountFlags::NOEXEC, statvfs(path)?.f_flag.contains(StatVfsMountFlags::NOEXEC));
    mount(path, path)?;
    Ok(mount_remount(path, flags, "")?)
}
