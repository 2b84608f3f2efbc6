//! Counts runs of stars in bytes that come in chunks, both as they stand and inside base64.

use std::collections::BTreeSet;

use crate::redaction::spellings::MASK;

/// A shorter run is Markdown far more often than it is a mask.
const MIN_STARS: usize = 4;
/// Of any three stars in base64, one ends in this letter.
const LANDMARK: u8 = b'q';
/// A run starts no further before its first [`LANDMARK`], even with a line break between.
const BEFORE_LANDMARK: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Run {
    /// Where in its chunk it was seen to end.
    end: usize,
    pub stars: usize,
    pub is_encoded: bool,
}

#[derive(Default)]
pub(super) struct StarCounter {
    /// The stars that the last chunk ended in.
    plain: usize,
    /// The last byte's six bits, if it was a letter of base64.
    last: Option<u8>,
    /// The stars just decoded, by the place of that letter in its group of four. Nothing says where a group starts.
    encoded: [usize; 4],
}

impl StarCounter {
    pub(super) fn runs(mut self, bytes: &[u8]) -> BTreeSet<Run> {
        let mut runs = BTreeSet::new();
        self.feed(bytes, |run| _ = runs.insert(run));
        runs
    }

    /// Reports each run that ends in `chunk`, or reaches its end.
    pub(super) fn feed(&mut self, chunk: &[u8], mut report: impl FnMut(Run)) {
        let mut found = |end, stars, is_encoded| {
            if stars >= MIN_STARS {
                report(Run { end, stars, is_encoded });
            }
        };
        self.count_plain(chunk, |end, stars| found(end, stars, false));
        self.count_encoded(chunk, |end, stars| found(end, stars, true));
    }

    fn count_plain(&mut self, chunk: &[u8], mut found: impl FnMut(usize, usize)) {
        let mut end = 0;
        while let Some(rest) = chunk.get(end..).filter(|rest| !rest.is_empty()) {
            let gap = memchr::memchr(MASK, rest).unwrap_or(rest.len());
            let stars = rest.iter().skip(gap).take_while(|&&byte| byte == MASK).count();
            self.plain = stars + if gap == 0 { self.plain } else { 0 };
            end += gap + stars;
            found(end, self.plain);
        }
    }

    fn count_encoded(&mut self, chunk: &[u8], mut found: impl FnMut(usize, usize)) {
        let mut at = 0;
        while let Some(rest @ [byte, ..]) = chunk.get(at..) {
            if self.encoded == [0; 4] {
                let gap = memchr::memchr(LANDMARK, rest).unwrap_or(rest.len());
                if gap > BEFORE_LANDMARK {
                    (at, self.last) = (at + gap - BEFORE_LANDMARK, None);
                    continue;
                }
            }
            // Many encoders wrap their lines.
            if !matches!(byte, b'\r' | b'\n') {
                self.decode(sextet(*byte), |stars| found(at, stars));
            }
            at += 1;
        }
        self.encoded.iter().for_each(|&stars| found(at, stars));
    }

    fn decode(&mut self, next: Option<u8>, mut ended: impl FnMut(usize)) {
        let are_stars = match (std::mem::replace(&mut self.last, next), next) {
            (Some(a), Some(b)) => [a << 2 | b >> 4, a << 4 | b >> 2, a << 6 | b].map(|byte| byte == MASK),
            _ => [false; 3],
        };
        // The last letter of a group makes no byte with the first of the next.
        for (stars, is_star) in self.encoded.iter_mut().zip(are_stars) {
            if is_star {
                *stars += 1;
            } else {
                ended(std::mem::take(stars));
            }
        }
        self.encoded.rotate_right(1);
    }
}

/// In the standard alphabet or the one for URLs.
fn sextet(letter: u8) -> Option<u8> {
    match letter {
        b'A'..=b'Z' => Some(letter - b'A'),
        b'a'..=b'z' => Some(letter - b'a' + 26),
        b'0'..=b'9' => Some(letter - b'0' + 52),
        b'+' | b'-' => Some(62),
        b'/' | b'_' => Some(63),
        _ => None,
    }
}
