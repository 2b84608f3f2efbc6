//! Follows a path as the kernel would, and keeps what `canonicalize` forgets: its links, and where it stopped.

use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};

use rustix::fs::{CWD, Mode, OFlags, ResolveFlags, openat2};

/// The kernel's own limit.
const MAX_LINKS: usize = 40;

#[derive(Debug)]
pub(crate) struct Resolved {
    /// It has no link in it. See [`End`].
    pub path: PathBuf,
    /// The names that come after `path` and were not reached.
    pub rest: PathBuf,
    pub end: End,
    /// Each link that was followed, and what it says.
    pub links: Vec<(PathBuf, PathBuf)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum End {
    Found,
    /// The path is the first part that does not exist.
    Missing,
    /// The path is the last part that could be reached: a file, a closed folder, or one with a loop of links.
    Blocked,
}

impl Resolved {
    /// Where it is, or would be.
    pub(crate) fn whole(&self) -> PathBuf {
        self.path.components().chain(self.rest.components()).collect()
    }
}

/// `path` is absolute.
pub(crate) fn resolve(path: &Path) -> Resolved {
    let (mut reached, mut rest, mut links) = (PathBuf::new(), path.to_owned(), Vec::new());
    let end = loop {
        let mut names = rest.components();
        let Some(name) = names.next() else { break End::Found };
        let mut after = names.as_path().to_owned();
        match name {
            Component::CurDir => {}
            Component::ParentDir => drop(reached.pop()),
            Component::RootDir | Component::Prefix(_) => reached = "/".into(),
            Component::Normal(name) => {
                let next = reached.join(name);
                match fs::read_link(&next) {
                    Ok(target) if links.len() < MAX_LINKS => {
                        after = target.join(after);
                        links.push((next, target));
                    }
                    // It exists, and is no link.
                    Err(error) if error.kind() == ErrorKind::InvalidInput => reached = next,
                    Err(error) if error.kind() == ErrorKind::NotFound => {
                        (reached, rest) = (next, after);
                        break End::Missing;
                    }
                    _ => break End::Blocked,
                }
            }
        }
        rest = after;
    };
    Resolved { path: reached, rest, end, links }
}

/// The start of a regular file. An agent may have made it, so it could be huge, or a FIFO that never opens.
pub(crate) fn read_start(path: &Path, max_bytes: u64) -> Option<Vec<u8>> {
    let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
    path.is_file().then_some(())?;
    let file = File::from(rustix::fs::open(path, flags, Mode::empty()).ok()?);
    let mut bytes = Vec::new();
    file.take(max_bytes).read_to_end(&mut bytes).ok()?;
    Some(bytes)
}

/// The device and inode at `path`. None if it is missing, or there is a link on the way to it.
pub(crate) fn identity(path: &Path) -> Option<(u64, u64)> {
    let opened = openat2(CWD, path, OFlags::PATH | OFlags::CLOEXEC, Mode::empty(), ResolveFlags::NO_SYMLINKS);
    File::from(opened.ok()?).metadata().ok().map(|found| (found.dev(), found.ino()))
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(500) })]

        #[test]
        fn it_agrees_with_the_system(path in "((a|b|up|whole|loop|dangling|none)/(\\.\\./|\\./)?){0,4}(a|b|up|file)") {
            let folder = tempfile::tempdir().unwrap();
            let root = folder.path().canonicalize().unwrap();
            fs::create_dir_all(root.join("a/b")).unwrap();
            fs::write(root.join("a/file"), "").unwrap();
            symlink("..", root.join("a/b/up")).unwrap();
            symlink(root.join("a/b"), root.join("whole")).unwrap();
            symlink("loop", root.join("loop")).unwrap();
            symlink("a/none", root.join("dangling")).unwrap();

            let resolved = resolve(&root.join(&path));
            let found = (resolved.end == End::Found).then(|| resolved.path.clone());
            prop_assert_eq!(found, root.join(&path).canonicalize().ok());
            prop_assert_eq!(resolved.end == End::Missing, resolved.path.symlink_metadata().is_err());
            prop_assert!(resolved.links.iter().all(|(link, _)| link.is_symlink()));
        }
    }
}
