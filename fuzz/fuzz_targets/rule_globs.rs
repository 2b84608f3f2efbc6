//! `never` stops all that `only` would let through with the same glob, and an escaped text matches itself alone.
#![no_main]

mod judge;

use lanyard_policy::{Arguments, escape_glob, is_path_glob};
use libfuzzer_sys::fuzz_target;
use serde_json::json;

use crate::judge::{passes, rules};

// The input is a glob, and on a second line a value.
fuzz_target!(|input: &str| {
    let Some((glob, value)) = input.split_once('\n') else { return };
    let check = |test: &str, glob: &str, value: &str| {
        let rules = rules(json!({"arguments": ["a"], test: [glob]}))?;
        Some(passes(&rules, &Arguments::from_json(&json!({"a": value}).to_string())))
    };
    // `never` ignores case and Unicode form, which changes what a class or a `?` stands for.
    let is_comparable = !glob.contains('[') && (input.is_ascii() || !glob.contains('?'));
    if is_comparable && check("only", glob, value) == Some(true) {
        assert_ne!(check("never", glob, value), Some(true));
    }

    let exact = escape_glob(glob);
    if !is_path_glob(&exact) {
        assert!(check("only", &exact, value).is_none_or(|passes| passes == (value == glob)));
        assert_ne!(check("only", &exact, glob), Some(false));
    }
});
