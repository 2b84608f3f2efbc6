//! Finds what must be hidden or protected, and has no fixed place.

use std::collections::{BTreeSet, VecDeque};
use std::ffi::OsStr;
use std::fs::{self, DirEntry};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use super::Layout;
use super::git::Repositories;
use super::known_paths::{DATABASE, HOOK_MANAGERS, PROJECT_SETTINGS, RUN_FOLDER_PREFIX, SYSTEM_SETTINGS};
use crate::placeholder::Placeholder;
use crate::plan::{Access, PathRule};

/// A start must be quick in a tree of any size, so a search stops at whichever comes first.
const MAX_FOLDERS: usize = 1_000;
const MAX_ENTRIES: usize = 20_000;

/// Looks for data folders, other runs' folders, sockets, repositories and projects' settings.
pub(super) fn shared_folder(layout: &mut Layout, repositories: &mut Repositories, root: &Path) {
    for folder in root.ancestors().filter(|folder| folder.join(DATABASE).is_file()) {
        layout.hide(folder, PathRule::Hide);
    }
    let settings: BTreeSet<_> =
        PROJECT_SETTINGS.into_iter().chain(HOOK_MANAGERS).map(str::as_bytes).collect();
    breadth_first(layout, root, |layout, folder, access, entry| {
        let (name, Ok(kind)) = (entry.file_name(), entry.file_type()) else { return false };
        let is_run_folder = kind.is_dir() && name.as_bytes().starts_with(RUN_FOLDER_PREFIX.as_bytes());
        if kind.is_socket()
            || (is_run_folder && entry.metadata().is_ok_and(|found| found.mode() & 0o077 == 0))
        {
            layout.hide(&entry.path(), PathRule::Hide);
        } else if name == DATABASE {
            layout.hide(folder, PathRule::Hide);
        } else if access == Access::Write && name == ".git" {
            repositories.protect(layout, folder);
        } else if access == Access::Write && settings.contains(name.as_bytes()) {
            layout.protect(&entry.path(), Placeholder::Folder);
        }
        kind.is_dir() && name != ".git" && name != "node_modules"
    });
}

/// Covers each Unix socket that the kernel lists, at any depth.
pub(super) fn listening_sockets(layout: &mut Layout) {
    let table = fs::read("/proc/net/unix").unwrap_or_default();
    let paths: BTreeSet<_> = table.split(|byte| *byte == b'\n').filter_map(socket_path).collect();
    for path in paths {
        if path.metadata().is_ok_and(|found| found.file_type().is_socket())
            && let Ok(real) = path.canonicalize()
        {
            layout.plan.add(real, PathRule::Hide);
        }
    }
}

/// Covers what this user may read there, and not every user.
pub(super) fn system_settings(layout: &mut Layout) {
    for root in SYSTEM_SETTINGS.into_iter().filter_map(|root| fs::canonicalize(root).ok()) {
        breadth_first(layout, &root, |layout, _, access, entry| {
            if access != Access::Read || entry.file_type().is_ok_and(|kind| kind.is_symlink()) {
                return false;
            }
            let Ok(found) = entry.metadata() else { return false };
            let (needed, by_all) = if found.is_dir() {
                (rustix::fs::Access::EXEC_OK, 0o001)
            } else {
                (rustix::fs::Access::READ_OK, 0o004)
            };
            let is_public = found.mode() & by_all != 0;
            if !is_public && rustix::fs::access(entry.path(), needed).is_ok() {
                layout.plan.add(entry.path(), PathRule::Private);
            }
            is_public && found.is_dir()
        });
    }
}

/// Visits the entries of each folder that is seen inside. `visit` says whether to go into one.
fn breadth_first(
    layout: &mut Layout,
    root: &Path,
    mut visit: impl FnMut(&mut Layout, &Path, Access, &DirEntry) -> bool,
) {
    let (mut folders, mut entries_left) = (VecDeque::from([PathBuf::from(root)]), MAX_ENTRIES);
    for _ in 0..MAX_FOLDERS {
        let Some(folder) = folders.pop_front().filter(|_| entries_left > 0) else { return };
        let access = layout.plan.access(&folder);
        if !access.is_real() {
            continue;
        }
        for entry in fs::read_dir(&folder).into_iter().flatten().flatten().take(entries_left) {
            entries_left -= 1;
            if visit(layout, &folder, access, &entry) {
                folders.push_back(entry.path());
            }
        }
    }
}

/// The last column of a line of /proc/net/unix, if it is an absolute path. No column before it has a slash.
fn socket_path(line: &[u8]) -> Option<&Path> {
    let (columns, path) = line.split_at_checked(line.iter().position(|byte| *byte == b'/')?)?;
    columns.ends_with(b" ").then(|| Path::new(OsStr::from_bytes(path)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_absolute_path_is_taken_from_the_kernels_table() {
        let path = |last: &str| {
            let line = format!("0000000000000000: 00000002 00000000 00010000 0001 01 20481{last}");
            socket_path(line.as_bytes()).map(PathBuf::from)
        };
        assert_eq!(path(" /srv/my app/a.sock"), Some("/srv/my app/a.sock".into()));
        assert_eq!([path(""), path(" @/tmp/.X11-unix/X0"), path(" tmp/a.sock")], [None, None, None]);
    }
}
