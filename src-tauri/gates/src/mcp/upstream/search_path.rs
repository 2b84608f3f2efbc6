//! Where a gate's program is looked for. A window started from the desktop has a bare PATH.

use std::env;
use std::path::{Path, PathBuf};

const IN_HOME: [&str; 11] = [
    ".local/bin",
    ".cargo/bin",
    ".volta/bin",
    ".bun/bin",
    ".deno/bin",
    ".npm-global/bin",
    ".asdf/shims",
    ".local/share/mise/shims",
    ".local/share/fnm/aliases/default/bin",
    ".local/share/pnpm",
    "AppData/Roaming/npm",
];
const IN_SYSTEM: [&str; 6] = [
    "/usr/local/bin",
    "/opt/homebrew/bin",
    "/home/linuxbrew/.linuxbrew/bin",
    "/snap/bin",
    "/usr/bin",
    "/bin",
];

/// `own`, or else the broker's PATH, and then the folders that installers use. Each once, and none relative.
pub(super) fn folders(own: Option<&str>) -> Vec<PathBuf> {
    let path = own.map(Into::into).or_else(|| env::var_os("PATH")).unwrap_or_default();
    let in_home = dirs::home_dir()
        .into_iter()
        .flat_map(|home| IN_HOME.map(|folder| home.join(folder)).into_iter().chain(nvm(&home)));
    let mut folders = Vec::new();
    for folder in env::split_paths(&path).chain(in_home).chain(IN_SYSTEM.map(PathBuf::from)) {
        if folder.is_absolute() && !folders.contains(&folder) {
            folders.push(folder);
        }
    }
    folders
}

/// The newest Node that nvm has installed.
fn nvm(home: &Path) -> Option<PathBuf> {
    let numbers = |version: &std::fs::DirEntry| -> Vec<u32> {
        version.file_name().to_string_lossy().split(['v', '.']).filter_map(|part| part.parse().ok()).collect()
    };
    let versions = std::fs::read_dir(home.join(".nvm/versions/node")).ok()?;
    Some(versions.flatten().max_by_key(numbers)?.path().join("bin"))
}
