//! Shows the command's own program, which is often installed in the home folder.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::Layout;
use crate::Preset;
use crate::plan::PathRule;
use crate::resolve::{read_start, resolve};

/// As much of a `#!` line as the kernel reads.
const FIRST_LINE_BYTES: u64 = 256;

pub(super) fn show(layout: &mut Layout, program: &OsStr) {
    if let Some(script) = show_one(layout, program)
        && let Some(start) = read_start(&script, FIRST_LINE_BYTES)
        && let Some(interpreter) = interpreter(&start)
    {
        show_one(layout, interpreter);
    }
}

/// Each program of that name in the absolute folders of `PATH`, in order.
pub(crate) fn on_path(name: &OsStr) -> Vec<PathBuf> {
    let folders = std::env::var_os("PATH").unwrap_or_default();
    let folders = std::env::split_paths(&folders).filter(|folder| folder.is_absolute());
    folders.map(|folder| folder.join(name)).filter(|path| is_program(path)).collect()
}

/// Returns the real file, unless it could have been planted: its first line must not choose what is shown.
fn show_one(layout: &mut Layout, name: &OsStr) -> Option<PathBuf> {
    let mut found =
        if name.as_bytes().contains(&b'/') { vec![layout.working_folder.join(name)] } else { on_path(name) };
    // A version manager's shim is no use without the rest of it.
    found.retain(|path| is_program(path) && !path.parent().is_some_and(|folder| folder.ends_with("shims")));
    // Most programs need more than their one file, so a copy in the system is better than the first on PATH.
    let stands_alone = name == "node" || Preset::for_program(name).is_some();
    let is_seen = |path: &Path| layout.plan.access(&resolve(path).path).is_real();
    let is_in_system = |path: &&PathBuf| is_seen(path) && path.parent().is_some_and(is_seen);
    let path = found.iter().find(is_in_system).filter(|_| !stands_alone).or(found.first())?;
    if layout.could_be_planted(&resolve(path)) {
        return None;
    }
    let real = layout.share(path, PathRule::Show)?;
    let packages = real.ancestors().filter(|folder| folder.ends_with("node_modules")).last();
    if let Some(packages) = packages.filter(|packages| !layout.plan.access(packages).is_real()) {
        layout.plan.add(packages, PathRule::Show);
    }
    Some(real)
}

fn is_program(path: &Path) -> bool {
    path.metadata().is_ok_and(|found| found.is_file() && found.mode() & 0o111 != 0)
}

fn interpreter(start: &[u8]) -> Option<&OsStr> {
    let line = start.strip_prefix(b"#!")?.split(|byte| *byte == b'\n').next()?;
    let mut words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    let first = words.next()?;
    let is_program = |word: &&[u8]| !word.starts_with(b"-") && !word.contains(&b'=');
    Some(OsStr::from_bytes(if first.ends_with(b"/env") { words.find(is_program)? } else { first }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interpreter_is_read_through_env() {
        let of = |start: &'static str| interpreter(start.as_bytes()).and_then(OsStr::to_str);
        assert_eq!(of("#! /bin/sh -e\nx"), Some("/bin/sh"));
        assert_eq!(of("#!/usr/bin/env -S A=1 node --no-warnings\n"), Some("node"));
        assert_eq!([of("\x7fELF"), of("#!\nnode"), of("#!/usr/bin/env\nnode")], [None; 3]);
    }
}
