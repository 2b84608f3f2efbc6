//! However a reply is cut into chunks, it is redacted as a whole one would be, keeps its length and loses the secret.
#![no_main]

// The files themselves, so that the crate need not make them public.
#[allow(dead_code)]
#[path = "../../src-tauri/gates/src/json.rs"]
mod json;
#[allow(dead_code, unused_imports)]
#[path = "../../src-tauri/gates/src/redaction/mod.rs"]
mod redaction;

use std::sync::Arc;

use libfuzzer_sys::fuzz_target;
use serde_json::value::to_raw_value;

fuzz_target!(|input: (u8, &str, &str, &str)| {
    let (size, secret, before, after) = input;
    let redactor = Arc::new(redaction::Redactor::new([secret]).unwrap());
    let text = format!("{before}{secret}{after}");
    let whole = redactor.bytes(text.as_bytes());
    assert_eq!(whole.len(), text.len());

    let mut stream = redactor.stream();
    let mut passed: Vec<u8> =
        text.as_bytes().chunks(usize::from(size) + 1).flat_map(|chunk| stream.push(chunk)).collect();
    passed.extend(stream.finish());
    assert_eq!(passed, whole);

    // The masks themselves can spell a secret that has their characters in it.
    let secret = secret.trim();
    if !secret.is_empty() && !secret.contains(['*', 'X', '\u{fffd}']) {
        assert!(!String::from_utf8_lossy(&whole).contains(secret));
        let redacted = redactor.json(&to_raw_value(&[text]).unwrap()).unwrap().unwrap();
        let [text]: [String; 1] = serde_json::from_str(redacted.get()).unwrap();
        assert!(!text.contains(secret));
    }
});
