//! Whatever a tool does to a path before it opens it, `only` keeps it inside and `never` keeps it out.
#![no_main]

mod judge;

use std::sync::LazyLock;

use lanyard_policy::{Arguments, Rules};
use libfuzzer_sys::fuzz_target;
use percent_encoding::percent_decode_str;
use serde_json::json;

use crate::judge::{passes, rules};

static ONLY: LazyLock<Rules> =
    LazyLock::new(|| rules(json!({"arguments": ["path"], "only": ["/a/b/**"]})).unwrap());
static NEVER: LazyLock<Rules> =
    LazyLock::new(|| rules(json!({"arguments": ["path"], "never": ["/a/k/**"]})).unwrap());

/// A tool may take any of these steps, and leave out any.
const STEPS: [fn(&str) -> String; 4] = [
    |path| path.trim().trim_matches(['"', '\'']).into(),
    |path| path.split('\0').next().unwrap().into(),
    |path| percent_decode_str(path).decode_utf8_lossy().into(),
    |path| path.replace('\\', "/"),
];

fn resolve(path: &str) -> Option<Vec<&str>> {
    let mut names = Vec::new();
    for name in path.strip_prefix('/')?.split('/') {
        match name {
            "" | "." => {}
            ".." => drop(names.pop()),
            name => names.push(name),
        }
    }
    Some(names)
}

fuzz_target!(|path: &str| {
    let arguments = Arguments::from_json(&json!({"path": path}).to_string());
    let (passes_only, passes_never) = (passes(&ONLY, &arguments), passes(&NEVER, &arguments));
    for chosen in 0..1 << STEPS.len() {
        let steps = STEPS.iter().enumerate().filter(|(index, _)| chosen >> index & 1 == 1);
        let opened = steps.fold(path.to_owned(), |path, (_, step)| step(&path));
        let names = resolve(&opened).unwrap_or_default();
        assert!(!passes_only || matches!(names[..], ["a", "b", _, ..]), "{opened:?}");
        assert!(!passes_never || !names.starts_with(&["a", "k"]), "{opened:?}");
    }
});
