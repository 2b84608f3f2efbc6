//! Has git ignore the placeholders inside. `git clean` and `git stash -u` would try to remove them, and fail halfway.

use std::path::{Path, PathBuf};

use super::Layout;
use super::git_config::quote;
use crate::{GIT_CONFIG, GIT_FOLDER};

/// A repository's files, and its git folder. Neither has a link in its path.
pub(super) struct Worktree {
    pub files: PathBuf,
    pub git_folder: PathBuf,
}

impl Layout {
    /// Each list is for one repository, so that another's files of the same names are not ignored.
    pub(crate) fn ignore_in_git(&mut self, placeholders: &[PathBuf]) {
        let mut includes = String::new();
        for (number, Worktree { files, git_folder }) in self.worktrees.iter().enumerate() {
            let below =
                placeholders.iter().filter_map(|path| literal_pattern(path.strip_prefix(files).ok()?));
            let patterns: String = below.map(|pattern| format!("/{pattern}\n")).collect();
            let Some(git_folder) = literal_pattern(git_folder).filter(|_| !patterns.is_empty()) else {
                continue;
            };
            let (list, config) =
                (format!("{GIT_FOLDER}/ignore-{number}"), format!("{GIT_FOLDER}/config-{number}"));
            includes += &format!("[includeIf {}]\npath = {config}\n", quote(&format!("gitdir:{git_folder}")));
            self.files.insert(config.into(), format!("[core]\nexcludesFile = {list}\n").into());
            self.files.insert(list.into(), patterns.into());
        }
        // First, so that the user's own settings win.
        self.files.entry(GIT_CONFIG.into()).or_default().splice(..0, includes.into_bytes());
    }
}

/// A pattern that matches `path` alone, if one line can hold it.
fn literal_pattern(path: &Path) -> Option<String> {
    let text = path.to_str().filter(|text| !text.contains(char::is_control))?;
    Some(
        text.chars()
            .flat_map(|letter| "\\*?[ ".contains(letter).then_some('\\').into_iter().chain([letter]))
            .collect(),
    )
}
