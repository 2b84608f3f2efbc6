//! Finds bubblewrap, and turns a layout into its arguments.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, Seek, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::path::{Path, PathBuf};

use rustix::fs::{MemfdFlags, memfd_create};

use crate::layout::{Layout, on_path};
use crate::plan::{Access, Mount};
use crate::resolve::resolve;
use crate::{EMPTY_FILE, EMPTY_FOLDER, Error, OWN_PROGRAM};

#[rustfmt::skip]
const ISOLATION: [&str; 18] = [
    "--unshare-all", "--unshare-user",
    // In a namespace of its own making, a process could rename what is a mount point only in this one.
    "--disable-userns",
    "--die-with-parent", "--new-session", "--as-pid-1",
    // These two hold only within the sandbox's namespace, and the first process keeps them from the command.
    "--cap-drop", "ALL", "--cap-add", "CAP_SYS_ADMIN", "--cap-add", "CAP_SETPCAP",
    // Root needs no capability to write to /proc/sys.
    "--proc", "/proc", "--remount-ro", "/proc",
    "--dev", "/dev",
];

#[derive(Default)]
pub(crate) struct Arguments {
    pub words: Vec<OsString>,
    /// The descriptors that the words name.
    pub inherited: Vec<OwnedFd>,
}

/// It runs outside, so it must not be one that a sandbox could have written.
pub(crate) fn find(layout: &Layout) -> Result<PathBuf, Error> {
    let mut found = on_path("bwrap".as_ref()).into_iter().map(|path| resolve(&path));
    let is_in_project = |path: &Path| layout.plan.access(path) == Access::Protected;
    let trusted = found.find(|found| !layout.could_be_planted(found) && !is_in_project(&found.path));
    Ok(trusted.ok_or(Error::NoBubblewrap)?.path)
}

impl Arguments {
    /// `extra` is a folder from outside, and its place inside.
    pub(crate) fn new(
        layout: &Layout,
        mounts: &[Mount],
        own_program: &Path,
        extra: Option<(&Path, &Path)>,
    ) -> io::Result<Self> {
        let mut arguments = Self { words: ISOLATION.map(OsString::from).into(), inherited: Vec::new() };
        // It lists the user's keys in the kernel.
        if Path::new("/proc/keys").exists() {
            arguments.add_data("--ro-bind-data", "/proc/keys".as_ref(), b"")?;
        }
        let mut read_only = vec![Path::new("/")];
        for Mount { path, access, pinned } in mounts {
            match access {
                Access::Read | Access::Protected => arguments.add("--ro-bind", [path, path]),
                Access::Write => arguments.add_writable(path, pinned),
                // Another run's folder, say, has just gone. bubblewrap would make it again.
                Access::Hidden if !path.exists() => {}
                Access::Hidden if !path.is_dir() => arguments.add_data("--ro-bind-data", path, b"")?,
                Access::Empty | Access::Hidden | Access::Absent => {
                    arguments.add("--tmpfs", [path]);
                    read_only.extend((*access != Access::Empty).then_some(path.as_path()));
                }
            }
        }
        for (link, target) in &layout.links {
            if !layout.plan.access_around(link).is_real() && !layout.plan.is_hidden(link) {
                arguments.add("--symlink", [target, link]);
            }
        }
        for (path, contents) in &layout.files {
            arguments.add_data("--file", path, contents)?;
        }
        arguments.add_data("--file", EMPTY_FILE.as_ref(), b"")?;
        arguments.add("--dir", [EMPTY_FOLDER]);
        for (outside, inside) in [(own_program, OWN_PROGRAM.as_ref())].into_iter().chain(extra) {
            arguments.add("--ro-bind", [outside, inside]);
        }
        read_only.into_iter().for_each(|path| arguments.add("--remount-ro", [path]));
        arguments.add("--chdir", [&layout.working_folder]);
        Ok(arguments)
    }

    /// A folder cannot be renamed while it is a mount point, even one that is out of sight. So the pins go on a first
    /// mount, which a second then covers. In sight, they would stop files from being moved between folders.
    fn add_writable(&mut self, path: &Path, pinned: &[PathBuf]) {
        if !pinned.is_empty() {
            self.add("--bind", [path, path]);
            pinned.iter().for_each(|folder| self.add("--tmpfs", [folder]));
        }
        self.add("--bind", [path, path]);
    }

    fn add_data(&mut self, flag: &str, path: &Path, contents: &[u8]) -> io::Result<()> {
        let mut file = File::from(memfd_create("lanyard", MemfdFlags::CLOEXEC)?);
        file.write_all(contents)?;
        file.rewind()?;
        self.add("--perms", ["0600"]);
        self.add(flag, [file.as_raw_fd().to_string().as_ref(), path]);
        self.inherited.push(file.into());
        Ok(())
    }

    fn add<const N: usize>(&mut self, flag: &str, values: [impl AsRef<OsStr>; N]) {
        self.words.push(flag.into());
        self.words.extend(values.iter().map(|value| value.as_ref().into()));
    }
}
