//! Protects what git would later run outside, and leaves the rest of a repository writable.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::Layout;
use super::git_config::{GitConfig, quote};
use super::git_ignore::Worktree;
use crate::placeholder::Placeholder;
use crate::plan::{Access, PathRule};
use crate::resolve::{read_start, resolve};
use crate::{GIT_CONFIG, GIT_FOLDER};

const MAX_PATH_BYTES: u64 = 4096;
/// A submodule's name may have slashes, and it may have submodules of its own.
const MAX_MODULE_DEPTH: usize = 16;

pub(super) struct Repositories {
    user_config: GitConfig,
    seen: BTreeSet<PathBuf>,
}

impl Repositories {
    /// Also carries the user's name and address inside, which `git commit` needs.
    pub(super) fn new(layout: &mut Layout) -> Self {
        let mut user_config = GitConfig::new(layout.home.clone());
        user_config.read("/etc/gitconfig".into());
        for file in
            layout.home.iter().flat_map(|home| [home.join(".config/git/config"), home.join(".gitconfig")])
        {
            if !layout.plan.is_hidden(&resolve(&file).path) {
                user_config.read(file);
            }
        }
        let line = |name| Some(format!("{name} = {}\n", quote(user_config.value(&format!("user.{name}"))?)));
        let identity: String = ["name", "email"].into_iter().filter_map(line).collect();
        // The usual files count too, if they are shared or made inside.
        let usual = if std::env::var_os("HOME").is_some() {
            "path = ~/.config/git/config\npath = ~/.gitconfig\n"
        } else {
            ""
        };
        let contents = format!("[user]\n{identity}[include]\n{usual}");
        layout.plan.add(GIT_FOLDER, PathRule::Empty);
        layout.files.insert(GIT_CONFIG.into(), contents.into());
        Self { user_config, seen: BTreeSet::new() }
    }

    /// A linked worktree or a submodule keeps its history elsewhere. That is shared too, if it names `folder` in
    /// turn: the `.git` file alone could have been written by an agent.
    pub(super) fn share_git_folder_of(&self, layout: &mut Layout, folder: &Path) {
        let Some(git_folder) = pointed_to(&folder.join(".git"), "gitdir: ") else { return };
        let real = resolve(&git_folder).path;
        let mut config = GitConfig::new(None);
        config.read(real.join("config"));
        let is_submodule =
            config.paths("core.worktree", &real).iter().any(|path| resolve(path).path == folder);
        let shared = if is_submodule { Some(real.as_path()) } else { common_folder(&real, folder) };
        if let Some(shared) = shared.filter(|shared| shared.join("objects").is_dir())
            && matches!(layout.plan.access(shared), Access::Absent | Access::Empty)
        {
            layout.links.extend(resolve(&git_folder).links);
            layout.plan.add(shared, PathRule::Write);
        }
    }

    /// Protects the repository whose files are in `folder`. If there is none, none can be made.
    pub(super) fn protect(&mut self, layout: &mut Layout, folder: &Path) {
        if !self.seen.insert(folder.into()) {
            return;
        }
        let dot_git = folder.join(".git");
        let git_folder = if dot_git.join("HEAD").exists() {
            dot_git
        } else {
            layout.protect(&dot_git, Placeholder::Folder);
            let Some(git_folder) = pointed_to(&dot_git, "gitdir: ").filter(|path| path.is_dir()) else {
                return;
            };
            git_folder
        };
        let real = resolve(&git_folder).path;
        layout.worktrees.push(Worktree { files: folder.into(), git_folder: real.clone() });
        match common_folder(&real, folder) {
            Some(common) => {
                layout.plan.add(&real, PathRule::Exempt);
                layout.protect(&git_folder.join("gitdir"), Placeholder::file(""));
                self.protect_shared_parts(layout, common, Some(folder), 0);
                self.protect_own_parts(layout, common, None, 0);
                self.protect_own_parts(layout, &git_folder, Some(folder), 0);
            }
            None => self.protect_git_folder(layout, &git_folder, Some(folder), 0),
        }
    }

    fn protect_git_folder(
        &mut self,
        layout: &mut Layout,
        git_folder: &Path,
        files: Option<&Path>,
        depth: usize,
    ) {
        self.protect_shared_parts(layout, git_folder, files, depth);
        self.protect_own_parts(layout, git_folder, files, depth);
    }

    /// What all the worktrees of a repository have in common.
    fn protect_shared_parts(
        &mut self,
        layout: &mut Layout,
        common: &Path,
        files: Option<&Path>,
        depth: usize,
    ) {
        layout.protect(&common.join("hooks"), Placeholder::Folder);
        let mut config = self.user_config.clone();
        config.read(common.join("config"));
        protect_named_in(layout, &config, files);
        // Each holds a `commondir`. And since their files are not seen inside, git would prune them.
        for worktree in folders_in(&common.join("worktrees")) {
            layout.protect_itself(&worktree, Placeholder::Folder);
        }
        // A submodule's `.git` file, however deep it lies.
        for folder in config.paths("core.worktree", common).iter().map(|folder| resolve(folder).path) {
            if depth > 0 && folder.join(".git").exists() {
                self.protect(layout, &folder);
            }
        }
    }

    /// What each worktree has for itself.
    fn protect_own_parts(
        &mut self,
        layout: &mut Layout,
        git_folder: &Path,
        files: Option<&Path>,
        depth: usize,
    ) {
        // It would send git to another folder for its settings and hooks.
        layout.protect(&git_folder.join("commondir"), Placeholder::file("./\n"));
        // Even while git ignores it: `git sparse-checkout set` turns on the extension that reads it.
        let mut config = GitConfig::new(layout.home.clone());
        config.read(git_folder.join("config.worktree"));
        protect_named_in(layout, &config, files);
        // All of it, so that none can be prepared for a submodule that is fetched later.
        let modules = git_folder.join("modules");
        layout.protect_itself(&modules, Placeholder::Folder);
        if !modules.is_symlink() && self.seen.insert(resolve(&modules).path) {
            self.protect_submodules(layout, &resolve(&modules).path, depth + 1);
        }
    }

    fn protect_submodules(&mut self, layout: &mut Layout, modules: &Path, depth: usize) {
        for folder in folders_in(modules).into_iter().filter(|_| depth < MAX_MODULE_DEPTH) {
            if folder.join("HEAD").exists() {
                layout.plan.add(&folder, PathRule::Exempt);
                self.protect_git_folder(layout, &folder, None, depth);
            } else {
                self.protect_submodules(layout, &folder, depth + 1);
            }
        }
    }
}

/// The files of `config` itself, and the hooks that it names. `files` is the worktree.
fn protect_named_in(layout: &mut Layout, config: &GitConfig, files: Option<&Path>) {
    for file in &config.files {
        layout.protect(file, Placeholder::file(""));
    }
    let Some(files) = files else { return };
    for hooks in config.paths("core.hookspath", files) {
        layout.protect(&hooks, Placeholder::Folder);
    }
    for hook in config.paths("core.fsmonitor", files).into_iter().filter(|hook| hook.is_file()) {
        layout.protect(&hook, Placeholder::Folder);
    }
}

/// The main git folder, if `git_folder` is that of a linked worktree and names `files` as that worktree.
fn common_folder<'a>(git_folder: &'a Path, files: &Path) -> Option<&'a Path> {
    let worktrees = git_folder.parent().filter(|folder| folder.ends_with("worktrees"))?;
    let named = pointed_to(&git_folder.join("gitdir"), "")?;
    (resolve(named.parent()?).path == files).then_some(worktrees.parent()?)
}

/// The path that `file` holds after `prefix`.
fn pointed_to(file: &Path, prefix: &str) -> Option<PathBuf> {
    let contents = read_start(file, MAX_PATH_BYTES)?;
    Some(file.parent()?.join(OsStr::from_bytes(contents.strip_prefix(prefix.as_bytes())?.trim_ascii_end())))
}

fn folders_in(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries
        .filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()))
        .map(|entry| entry.path())
        .collect()
}
