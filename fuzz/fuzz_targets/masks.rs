//! A masked reply cannot be written back: not in chunks, and not after it was encoded or decoded as base64.
#![no_main]

// The files themselves, so that the crate need not make them public.
#[allow(dead_code)]
#[path = "../../src-tauri/gates/src/json.rs"]
mod json;
#[allow(dead_code, unused_imports)]
#[path = "../../src-tauri/gates/src/redaction/mod.rs"]
mod redaction;

use std::sync::{Arc, LazyLock};

use base64::prelude::{BASE64_STANDARD, Engine};
use libfuzzer_sys::fuzz_target;

use crate::redaction::Redactor;

const SECRET: &[u8] = b"sk-made-up-4Fq9Zr27";
static SHARED: LazyLock<Redactor> = LazyLock::new(|| Redactor::new([]).unwrap());

// The input is a byte for the size of a chunk, a byte for where the secret stands, and the rest of a file.
fuzz_target!(|input: &[u8]| {
    let [size, place, rest @ ..] = input else { return };
    let (before, after) = rest.split_at(usize::from(*place).min(rest.len()));
    // A known limit: a star of the file's own that touches the secret, in another chunk, is not counted with the mask.
    if before.ends_with(b"*") || after.starts_with(b"*") {
        return;
    }
    let (file, size) = ([before, SECRET, after].concat(), usize::from(*size) + 1);
    for is_encoded in [false, true] {
        let redactor: Arc<_> = SHARED.with_own([str::from_utf8(SECRET).unwrap()], None).unwrap();
        let reply = if is_encoded { BASE64_STANDARD.encode(&file).into() } else { file.clone() };
        let mut stream = redactor.stream();
        let mut got = Vec::from_iter(reply.chunks(size).flat_map(|chunk| stream.push(chunk)));
        got.extend(stream.finish());

        let masked = if is_encoded { BASE64_STANDARD.decode(got).unwrap() } else { got };
        assert!(!masked.windows(SECRET.len()).any(|window| window == SECRET));
        for edit in [BASE64_STANDARD.encode(&masked).into(), masked] {
            let mut guard = redactor.mask_guard().unwrap();
            assert!(edit.chunks(size).any(|chunk| guard.check(chunk).is_err()), "{}", edit.escape_ascii());
        }
    }
});
