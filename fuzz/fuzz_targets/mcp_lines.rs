//! The reader gives each line of its input, and of an overlong one no id but the envelope's.
#![no_main]

use futures_util::{FutureExt, StreamExt};
use lanyard_mcp::{Line, read_lines};
use lanyard_policy::check_json;
use libfuzzer_sys::fuzz_target;
use serde_json::{Value, json};

const LIMIT: usize = 300;

// Each `~` of the input stands for a long word, so that a short input has overlong lines.
fuzz_target!(|input: &str| {
    let text = input.replace('~', &"x".repeat(120));
    let read: Vec<_> = read_lines(text.as_bytes(), LIMIT).collect().now_or_never().unwrap();
    let lines = Vec::from_iter(text.split_inclusive('\n').filter(|line| line.ends_with('\n')));
    assert_eq!(read.len(), lines.len());
    for (read, line) in read.into_iter().zip(lines) {
        assert_eq!(matches!(read, Line::Whole(_)), line.len() <= LIMIT + 1);
        match (read, serde_json::from_str::<Value>(line)) {
            (Line::Whole(bytes), _) => assert_eq!(bytes, line.as_bytes()),
            (Line::TooLong { id, is_request }, Ok(sent)) if check_json(line).is_ok() => {
                assert!(id.is_none_or(|id| json!(id) == sent["id"]));
                assert!(!is_request || sent.get("method").is_some());
            }
            _ => {}
        }
    }
});
