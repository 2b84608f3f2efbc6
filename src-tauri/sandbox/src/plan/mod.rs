//! Turns rules about paths into mounts. It has no I/O: each path is absolute and has no link in it.

#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// What is said of a path and all below it. Of two rules for one path, the later in this list holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum PathRule {
    /// Read-only, if it would be writable.
    Protect,
    /// Writable again, if only `Protect` stands in the way.
    Exempt,
    /// Hidden, but for what is named at it or below it.
    Private,
    /// A new, empty folder in memory.
    Empty,
    /// Read-only, unless it is hidden. For what is needed without being named.
    Show,
    Write,
    Read,
    /// Out of sight, whatever is said of the paths below.
    Hide,
}

/// What a path is like inside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Absent,
    /// Writable, and not the real one.
    Empty,
    /// Covered by something empty and read-only.
    Hidden,
    Read,
    /// Read-only, within something writable.
    Protected,
    Write,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Mount {
    pub path: PathBuf,
    pub access: Access,
    /// Folders in a writable mount that must keep their names, since something is mounted below them. Deepest first.
    pub pinned: Vec<PathBuf>,
}

#[derive(Default)]
pub(crate) struct Plan {
    rules: BTreeMap<PathBuf, PathRule>,
    /// Links on the way to a protected or hidden path.
    guarded_links: BTreeSet<PathBuf>,
}

impl Access {
    /// Whether the real contents can be seen.
    pub(crate) fn is_real(self) -> bool {
        matches!(self, Self::Read | Self::Protected | Self::Write)
    }

    fn under(self, rule: PathRule) -> Self {
        match (rule, self) {
            (PathRule::Protect | PathRule::Show, Self::Write) => Self::Protected,
            (PathRule::Exempt, Self::Protected) | (PathRule::Write, _) => Self::Write,
            (PathRule::Private | PathRule::Hide, _) if self.is_real() => Self::Hidden,
            (PathRule::Empty, _) => Self::Empty,
            (PathRule::Show, Self::Absent | Self::Empty) | (PathRule::Read, _) => Self::Read,
            _ => self,
        }
    }
}

impl Plan {
    pub(crate) fn add(&mut self, path: impl Into<PathBuf>, rule: PathRule) {
        self.rules.entry(path.into()).and_modify(|held| *held = rule.max(*held)).or_insert(rule);
    }

    pub(crate) fn remove(&mut self, path: &Path) {
        self.rules.remove(path);
    }

    pub(crate) fn rule(&self, path: &Path) -> Option<PathRule> {
        self.rules.get(path).copied()
    }

    pub(crate) fn guard_link(&mut self, link: PathBuf) {
        self.guarded_links.insert(link);
    }

    pub(crate) fn access(&self, path: &Path) -> Access {
        let mut access = Access::Absent;
        let rules: Vec<_> = path.ancestors().filter_map(|above| self.rule(above)).collect();
        for rule in rules.into_iter().rev() {
            access = access.under(rule);
            if rule == PathRule::Hide {
                break;
            }
        }
        access
    }

    /// The access of the folder that holds `path`.
    pub(crate) fn access_around(&self, path: &Path) -> Access {
        path.parent().map_or(Access::Absent, |folder| self.access(folder))
    }

    /// Whether `Hide` applies, whether or not there is anything to cover.
    pub(crate) fn is_hidden(&self, path: &Path) -> bool {
        path.ancestors().any(|above| self.rule(above) == Some(PathRule::Hide))
    }

    /// The guarded links that could be replaced from inside.
    pub(crate) fn links_to_pin(&self) -> impl Iterator<Item = &PathBuf> {
        self.guarded_links.iter().filter(|link| self.access_around(link) == Access::Write)
    }

    /// Each comes after those above it.
    pub(crate) fn mounts(&self) -> Vec<Mount> {
        let needs_mount = |path: &Path, rule| {
            self.access(path) != self.access_around(path)
                || (rule == PathRule::Empty && !self.is_hidden(path))
        };
        let mut pins: BTreeMap<&Path, BTreeSet<&Path>> = (self.rules.iter())
            .filter(|(path, rule)| needs_mount(path, **rule))
            .map(|(path, _)| (path.as_path(), BTreeSet::new()))
            .collect();
        let fixed: Vec<_> = pins.keys().copied().chain(self.links_to_pin().map(PathBuf::as_path)).collect();
        for path in fixed.into_iter().filter(|path| self.access_around(path) == Access::Write) {
            let between: Vec<_> =
                path.ancestors().skip(1).take_while(|above| !pins.contains_key(above)).collect();
            if let Some(pinned) =
                path.ancestors().nth(between.len() + 1).and_then(|mount| pins.get_mut(mount))
            {
                pinned.extend(between);
            }
        }
        let mount = |(path, pinned): (&Path, BTreeSet<&Path>)| Mount {
            path: path.into(),
            access: self.access(path),
            pinned: pinned.into_iter().rev().map(PathBuf::from).collect(),
        };
        pins.into_iter().map(mount).collect()
    }
}
