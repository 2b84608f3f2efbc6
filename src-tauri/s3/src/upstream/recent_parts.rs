//! The sizes and checksums of the parts that have lately passed through.
//!
//! Many services keep no checksum of a part, or never compare it with the one that a completion names.

use std::collections::HashMap;
use std::mem;

use crate::backend::{MAX_PARTS, Part};
use crate::completion::NamedPart;

/// At least this many are remembered, and at most twice as many.
const GENERATION: usize = 2 * MAX_PARTS as usize;

/// By an upload's id, which is bound to its user, bucket and key, and the part's number.
type Generation = HashMap<(String, i32), Part>;

#[derive(Default)]
pub(super) struct RecentParts {
    newer: Generation,
    older: Generation,
}

impl RecentParts {
    pub(super) fn remember(&mut self, upload_id: &str, part: Part) {
        if self.newer.len() >= GENERATION {
            self.older = mem::take(&mut self.newer);
        }
        self.newer.insert((upload_id.into(), part.number), part);
    }

    pub(super) fn forget(&mut self, upload_id: &str, parts: &[NamedPart]) {
        for key in parts.iter().map(|part| (upload_id.into(), part.number)) {
            self.newer.remove(&key);
            self.older.remove(&key);
        }
    }

    /// None if the part is forgotten, or was last seen with another ETag.
    pub(super) fn find(&self, upload_id: &str, named: &NamedPart) -> Option<Part> {
        let key = (upload_id.into(), named.number);
        self.newer.get(&key).or_else(|| self.older.get(&key)).filter(|part| part.etag == named.etag).cloned()
    }
}

#[cfg(test)]
mod tests {
    use std::time::SystemTime;

    use super::*;

    #[test]
    fn a_part_is_found_by_its_upload_and_etag_until_many_newer_ones_have_passed() {
        let modified = SystemTime::now().into();
        let part = Part { number: 1, size: 5, etag: "a".into(), modified, checksums: Vec::new() };
        let named = |etag: &str| NamedPart { number: 1, etag: etag.into(), checksums: Vec::new() };
        let mut recent = RecentParts::default();
        recent.remember("mine", part.clone());
        assert!(recent.find("other", &named("a")).or(recent.find("mine", &named("b"))).is_none());
        for (round, is_remembered) in [(1, true), (2, false)] {
            (0..GENERATION).for_each(|upload| recent.remember(&format!("{round}-{upload}"), part.clone()));
            assert_eq!(recent.find("mine", &named("a")).is_some(), is_remembered);
        }
    }
}
