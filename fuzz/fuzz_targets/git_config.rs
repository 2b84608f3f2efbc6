//! The sandbox finds every hooks folder that git itself reads in a config file, and so can protect it.
#![no_main]

// The file itself, so that the crate need not make it public.
#[allow(dead_code)]
#[path = "../../src-tauri/sandbox/src/layout/git_config.rs"]
mod git_config;

/// Reads the input's file alone, whatever it includes.
mod resolve {
    pub fn read_start(path: &std::path::Path, _: u64) -> Option<Vec<u8>> {
        (path == crate::FILE.path()).then(|| std::fs::read(path).unwrap())
    }
}

use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use tempfile::NamedTempFile;

static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());

fuzz_target!(|text: &str| {
    std::fs::write(FILE.path(), text).unwrap();
    let mut git = Command::new("git");
    git.args(["config", "--no-includes", "--null", "--file"])
        .arg(FILE.path())
        .args(["--get-all", "core.hookspath"]);
    let output = git.current_dir("/").env("GIT_CONFIG_GLOBAL", "/dev/null").output().unwrap();
    let mut config = git_config::GitConfig::new(None);
    config.read(FILE.path().into());
    let found = config.paths("core.hookspath", Path::new("/"));
    for value in String::from_utf8_lossy(&output.stdout).split('\0').filter(|value| !value.is_empty()) {
        // Git before 2.45 reads a tab or a carriage return outside quotes as a space.
        let spaced = |path: &Path| path.to_string_lossy().replace(['\t', '\r'], " ");
        assert!(found.iter().any(|path| spaced(path) == spaced(&Path::new("/").join(value))), "{value:?}");
    }
});
