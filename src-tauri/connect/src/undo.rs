//! Restores a config file's original bytes at the last Disconnect.

use aws_lc_rs::digest::{SHA256, digest};
use serde::{Deserialize, Serialize};

/// Removing our entries leaves behind what the first Connect added around them: a file, braces, the servers' key, a
/// line end. This patch removes that too.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct UndoPatch {
    /// SHA-256 of the text with our entries removed. The patch applies to no other text.
    digest: String,
    /// How many characters at the start and at the end of that text match the original.
    head: usize,
    tail: usize,
    /// The original's text between those two. None if there was no file.
    middle: Option<String>,
}

impl UndoPatch {
    pub(crate) fn between(stripped: &str, original: Option<&str>) -> Self {
        let text = original.unwrap_or_default();
        let head = stripped.chars().zip(text.chars()).take_while(|(a, b)| a == b).count();
        let length = text.chars().count();
        let room = length.min(stripped.chars().count()) - head;
        let tail =
            stripped.chars().rev().zip(text.chars().rev()).take(room).take_while(|(a, b)| a == b).count();
        let middle = original.map(|text| text.chars().take(length - tail).skip(head).collect());
        Self { digest: fingerprint(stripped), head, tail, middle }
    }

    /// The original if nothing else has changed, and otherwise `stripped`. None means that the file should be
    /// deleted.
    pub(crate) fn apply(&self, stripped: String) -> Option<String> {
        if fingerprint(&stripped) != self.digest {
            return Some(stripped);
        }
        let tail = stripped.chars().skip(stripped.chars().count().saturating_sub(self.tail));
        Some(stripped.chars().take(self.head).chain(self.middle.as_ref()?.chars()).chain(tail).collect())
    }
}

fn fingerprint(text: &str) -> String {
    hex::encode(digest(&SHA256, text.as_bytes()))
}
