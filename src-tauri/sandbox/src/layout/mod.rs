//! Looks at this computer, and says what each path is to be like inside.

mod git;
mod git_config;
mod git_ignore;
mod known_paths;
mod program;
mod search;

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

pub(crate) use self::program::on_path;
use crate::placeholder::Placeholder;
use crate::plan::{Access, PathRule, Plan};
use crate::resolve::{End, Resolved, resolve};
use crate::{Error, OWN_FOLDER, Preset};

/// How far into a protected folder, and at how many entries, links that lead out of it are looked for.
const LINK_DEPTH: usize = 2;
const LINK_ENTRIES: usize = 200;

/// What a sandbox is asked to hold. Relative paths start from the working folder.
#[derive(Default)]
pub struct Request {
    /// An absolute path. It is writable.
    pub working_folder: PathBuf,
    /// The command's first word. It is made visible if it would not be.
    pub program: OsString,
    /// More that is read-only.
    pub read: Vec<PathBuf>,
    /// More that is writable.
    pub write: Vec<PathBuf>,
    /// What is covered.
    pub hide: Vec<PathBuf>,
    /// Lanyard's data folders, which are covered whether or not they exist.
    pub data_folders: Vec<PathBuf>,
    /// More variables to pass on.
    pub variables: Vec<String>,
    /// The agent whose own files it needs.
    pub preset: Option<&'static Preset>,
}

#[derive(Default)]
pub(crate) struct Layout {
    pub plan: Plan,
    pub working_folder: PathBuf,
    pub home: Option<PathBuf>,
    /// For each protected path, what takes its place whenever it does not exist.
    pub placeholders: BTreeMap<PathBuf, Placeholder>,
    /// The links that lead to shared paths, and what each says.
    pub links: BTreeMap<PathBuf, PathBuf>,
    /// Files to make inside, and their contents.
    pub files: BTreeMap<PathBuf, Vec<u8>>,
    /// Hidden paths with nothing to cover yet.
    pub hidden_later: Vec<PathBuf>,
    pub warnings: Vec<String>,
    /// Named with `--write`, and not there yet.
    writable_later: BTreeSet<PathBuf>,
    worktrees: Vec<git_ignore::Worktree>,
}

impl Layout {
    pub(crate) fn new(request: &Request, own_program: &Path) -> Result<Self, Error> {
        let home = std::env::home_dir().filter(|home| home.is_absolute());
        let mut layout =
            Self { working_folder: resolve(&request.working_folder).path, home, ..Self::default() };
        layout.add_system();
        let named = layout.add_named(request)?;
        layout.add_hidden(request);
        layout.share(own_program, PathRule::Show);
        layout.add_home();

        let mut repositories = git::Repositories::new(&mut layout);
        for folder in named.iter().filter(|path| path.is_dir()) {
            let is_project = *folder == layout.working_folder || folder.join(".git").exists();
            if is_project && layout.plan.access(folder) == Access::Write {
                repositories.share_git_folder_of(&mut layout, folder);
                repositories.protect(&mut layout, folder);
                for name in known_paths::PROJECT_SETTINGS {
                    layout.protect(&folder.join(name), Placeholder::Folder);
                }
            }
            search::shared_folder(&mut layout, &mut repositories, folder);
        }
        search::listening_sockets(&mut layout);
        search::system_settings(&mut layout);
        program::show(&mut layout, &request.program);
        layout.check_named(&named)?;
        Ok(layout)
    }

    /// Makes `path` reachable under that name, if it exists. Returns where it really is.
    pub(crate) fn share(&mut self, path: &Path, rule: PathRule) -> Option<PathBuf> {
        let Resolved { path, end: End::Found, links, .. } = resolve(path) else { return None };
        self.links.extend(links);
        self.plan.add(&path, rule);
        Some(path)
    }

    /// Keeps `path` from being changed, made, or led elsewhere.
    pub(crate) fn protect(&mut self, path: &Path, placeholder: Placeholder) {
        if let Some(folder) = self.protect_itself(path, placeholder) {
            self.protect_link_targets(&folder, LINK_DEPTH);
        }
    }

    /// Returns whether there is anything to hide yet.
    pub(crate) fn hide(&mut self, path: &Path, rule: PathRule) -> bool {
        let resolved = resolve(path);
        match resolved.end {
            End::Found => self.plan.add(&resolved.path, rule),
            End::Missing | End::Blocked if rule == PathRule::Private => return false,
            End::Missing => self.hidden_later.push(resolved.whole()),
            // The owner of a closed folder could open it from inside.
            End::Blocked => drop(self.protect_itself(path, Placeholder::Folder)),
        }
        resolved.links.into_iter().for_each(|(link, _)| self.plan.guard_link(link));
        resolved.end == End::Found
    }

    /// Whether an earlier run could have chosen where this leads, or what is there.
    pub(crate) fn could_be_planted(&self, resolved: &Resolved) -> bool {
        let links = resolved.links.iter().map(|(link, _)| link);
        links.chain([&resolved.path]).any(|path| self.plan.access(path) == Access::Write)
    }

    /// Returns the real path, if this rule is the one that protects it.
    fn protect_itself(&mut self, path: &Path, placeholder: Placeholder) -> Option<PathBuf> {
        let Resolved { path, rest, links, .. } = resolve(path);
        let is_whole = rest.as_os_str().is_empty();
        if self.writable_later.contains(&path) || (is_whole && self.plan.rule(&path) == Some(PathRule::Write))
        {
            return None;
        }
        links.into_iter().for_each(|(link, _)| self.plan.guard_link(link));
        self.plan.add(&path, PathRule::Protect);
        let placeholder = if is_whole { placeholder } else { Placeholder::Folder };
        let is_new = self.placeholders.insert(path.clone(), placeholder).is_none();
        (is_new && is_whole && self.plan.access(&path) == Access::Protected).then_some(path)
    }

    /// A hook is often a link to a script among the project's files.
    fn protect_link_targets(&mut self, folder: &Path, depth: usize) {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten().take(LINK_ENTRIES) {
            match entry.file_type() {
                Ok(kind) if kind.is_symlink() => {
                    drop(self.protect_itself(&entry.path(), Placeholder::Folder))
                }
                Ok(kind) if kind.is_dir() && depth > 1 => self.protect_link_targets(&entry.path(), depth - 1),
                _ => {}
            }
        }
    }

    fn add_system(&mut self) {
        for path in known_paths::SYSTEM {
            self.share(path.as_ref(), PathRule::Show);
        }
        for path in known_paths::TEMPORARY.map(PathBuf::from).into_iter().chain(self.home.clone()) {
            let resolved = resolve(&path);
            let can_be_made = resolved.end == End::Found || !self.plan.access(&resolved.path).is_real();
            if can_be_made && !is_reserved(&resolved.whole()) {
                self.plan.add(resolved.whole(), PathRule::Empty);
                self.links.extend(resolved.links);
            }
        }
    }

    /// Returns the real paths of those that exist, the working folder first.
    fn add_named(&mut self, request: &Request) -> Result<Vec<PathBuf>, Error> {
        let writable =
            [&request.working_folder].into_iter().chain(&request.write).map(|path| (path, PathRule::Write));
        let mut named = Vec::new();
        for (given, rule) in writable.chain(request.read.iter().map(|path| (path, PathRule::Read))) {
            let path = self.working_folder.join(given);
            let resolved = resolve(&path);
            if is_reserved(&resolved.path) {
                let shown = resolved.whole();
                return Err(Error::Request(format!(
                    "{} cannot be shared: the sandbox has its own. Work in, or name, a narrower folder",
                    shown.display()
                )));
            }
            match self.share(&path, rule) {
                Some(real) => named.push(real),
                None if rule == PathRule::Write
                    && resolved.end == End::Missing
                    && resolved.path == resolved.whole() =>
                {
                    self.writable_later.insert(resolved.path);
                }
                None => return Err(not_found(given)),
            }
        }
        Ok(named)
    }

    fn add_hidden(&mut self, request: &Request) {
        for given in &request.hide {
            if !self.hide(&self.working_folder.join(given), PathRule::Hide) {
                self.warnings
                    .push(format!("{} was not found, so there is nothing to hide yet", given.display()));
            }
        }
        for folder in &request.data_folders {
            let folder = self.working_folder.join(folder);
            if !self.hide(&folder, PathRule::Hide) {
                self.protect(&folder, Placeholder::Folder);
            }
        }
        if let Some(folder) = std::env::var_os("XDG_RUNTIME_DIR") {
            self.hide(&self.working_folder.join(folder), PathRule::Private);
        }
    }

    /// These matter only where the real home folder, or a part of it, was shared.
    fn add_home(&mut self) {
        let Some(home) = self.home.clone() else { return };
        for name in known_paths::HOME_KEYS {
            self.hide(&home.join(name), PathRule::Private);
        }
        for name in known_paths::HOME_FOLDERS {
            self.protect_itself(&home.join(name), Placeholder::Folder);
        }
        for (name, contents) in known_paths::HOME_FILES {
            self.protect_itself(&home.join(name), Placeholder::file(contents));
        }
        if self.plan.access(&resolve(&home).path) == Access::Write {
            let warning = "your home folder is writable inside, and only the usual places of keys and start-up files \
                           are guarded. Start from a project's folder";
            self.warnings.push(warning.into());
        }
    }

    fn check_named(&mut self, named: &[PathBuf]) -> Result<(), Error> {
        if self.plan.is_hidden(&self.working_folder) {
            let fault =
                "the working folder is hidden, or is in a data folder of Lanyard's. Start from another";
            return Err(Error::Request(fault.into()));
        }
        for path in named.iter().filter(|path| self.plan.is_hidden(path)) {
            self.warnings.push(format!("{} stays hidden, though it was named", path.display()));
        }
        let cannot_be_made = self.writable_later.iter().find(|path| self.plan.access(path) != Access::Write);
        cannot_be_made.map_or(Ok(()), |path| Err(not_found(path)))
    }
}

/// Whether sharing it would undo a part of the sandbox itself.
fn is_reserved(path: &Path) -> bool {
    let is_kernels = ["/proc", "/sys", "/dev"].iter().any(|folder| path.starts_with(folder));
    Path::new(OWN_FOLDER).starts_with(path) || (is_kernels && !path.starts_with("/dev/shm"))
}

fn not_found(path: &Path) -> Error {
    Error::Request(format!("{} cannot be shared, since it was not found. Create it first", path.display()))
}
