//! Searches bytes for every spelling of some values, at a cost that does not grow with their number.

use std::collections::BTreeMap;
use std::ops::Range;

use aho_corasick::{AhoCorasick, BuildError, Input};

use super::prefilter::Prefilter;
use super::spellings::{Mask, spellings};

/// The search is for this much of a spelling, so that its cost does not grow with a secret's length.
const SOUGHT_BYTES: usize = 16;
/// See [`Pattern::could_start_with`].
const HEAD_BYTES: usize = 4;
/// Starts that tell nothing about a secret, and are common in other text. The last is for an escaped URL.
const PUBLIC_STARTS: [&str; 4] = ["-----BEGIN", "http://", "https://", "http"];

pub(super) struct Matcher {
    /// Sorted by their bytes. Both automata number them in this order.
    patterns: Vec<Pattern>,
    /// Finds the first [`SOUGHT_BYTES`] of each.
    starts: AhoCorasick,
    /// Finds the [`Pattern::head`] of each.
    heads: AhoCorasick,
    prefilter: Option<Prefilter>,
    longest: usize,
}

/// One spelling of one value.
struct Pattern {
    bytes: Vec<u8>,
    mask: Mask,
    head_length: usize,
}

impl Matcher {
    pub(super) fn new(values: impl Iterator<Item = String>) -> Result<Self, BuildError> {
        let spellings: BTreeMap<_, _> = values.flat_map(|value| spellings(&value)).collect();
        let patterns: Vec<_> = spellings.into_iter().map(|(bytes, mask)| Pattern::new(bytes, mask)).collect();
        let starts: Vec<_> = patterns.iter().map(|pattern| pattern.start(SOUGHT_BYTES)).collect();
        Ok(Self {
            starts: AhoCorasick::new(&starts)?,
            heads: AhoCorasick::new(patterns.iter().map(Pattern::head))?,
            prefilter: Prefilter::new(&starts),
            longest: patterns.iter().map(|pattern| pattern.bytes.len()).max().unwrap_or(0),
            patterns,
        })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.patterns.is_empty()
    }

    pub(super) fn longest(&self) -> usize {
        self.longest
    }

    /// Whether `value` is one of those that it seeks.
    pub(super) fn has(&self, value: &str) -> bool {
        spellings(value).iter().all(|(bytes, _)| self.first_from(bytes).is_some_and(|found| found == bytes))
    }

    pub(super) fn may_be_in(&self, bytes: &[u8]) -> bool {
        self.places_to_search(bytes).any(|place| self.starts.is_match(Input::new(bytes).range(place)))
    }

    /// Masks in `redacted` what it finds in `original`. Returns whether it found anything.
    pub(super) fn overwrite(&self, original: &[u8], redacted: &mut [u8]) -> bool {
        let mut has_found = false;
        let search = |place| self.starts.find_overlapping_iter(Input::new(original).range(place));
        for found in self.places_to_search(original).flat_map(search) {
            let Some(pattern) = self.patterns.get(found.pattern().as_usize()) else { continue };
            let span = found.start()..found.start() + pattern.bytes.len();
            if original.get(span.clone()) == Some(&pattern.bytes) {
                let secret = redacted.get_mut(span).unwrap_or_default().iter_mut();
                secret.zip(pattern.mask.iter().cycle()).for_each(|(byte, mask)| *byte = *mask);
                has_found = true;
            }
        }
        has_found
    }

    /// How many of the last bytes could be the start of a secret.
    pub(super) fn unfinished(&self, bytes: &[u8]) -> usize {
        let last = |count: usize| bytes.get(bytes.len().saturating_sub(count)..).unwrap_or_default();
        // Of the patterns that start with an ending, only the ending itself sorts before it and a zero.
        let starts_a_pattern = |ending: &&[u8]| {
            self.first_from(&[ending, &[0][..]].concat()).is_some_and(|found| found.starts_with(ending))
        };
        let within_a_head = (1..SOUGHT_BYTES).rev().map(last).find(starts_a_pattern);
        let mut longest = within_a_head.map_or(0, <[u8]>::len);

        let tail = last(self.longest.saturating_sub(1));
        let last_delimiter = tail.iter().rposition(is_delimiter);
        for found in self.heads.find_overlapping_iter(tail) {
            let (Some(pattern), Some(ending)) =
                (self.patterns.get(found.pattern().as_usize()), tail.get(found.start()..))
            else {
                continue;
            };
            // This rules out nearly every ending with one comparison.
            let delimiter = last_delimiter.and_then(|at| at.checked_sub(found.start()));
            if ending.len() > longest
                && delimiter.is_none_or(|at| pattern.bytes.get(at) == ending.get(at))
                && pattern.could_start_with(ending)
            {
                longest = ending.len();
            }
        }
        longest
    }

    /// The first pattern that does not sort before `bytes`.
    fn first_from(&self, bytes: &[u8]) -> Option<&[u8]> {
        let index = self.patterns.partition_point(|pattern| pattern.bytes.as_slice() < bytes);
        Some(&self.patterns.get(index)?.bytes)
    }

    /// Every match of `starts` lies within one of these.
    fn places_to_search(&self, bytes: &[u8]) -> impl Iterator<Item = Range<usize>> {
        let near = |starts: Range<usize>| starts.start..bytes.len().min(starts.end - 1 + SOUGHT_BYTES);
        let filtered = self.prefilter.iter().flat_map(|prefilter| prefilter.possible_starts(bytes)).map(near);
        filtered.chain(self.prefilter.is_none().then_some(0..bytes.len()))
    }
}

impl Pattern {
    fn new(bytes: Vec<u8>, mask: Mask) -> Self {
        let public = PUBLIC_STARTS.iter().find(|start| bytes.starts_with(start.as_bytes()));
        let public = public.map_or(0, |start| start.len());
        Self { head_length: public + HEAD_BYTES.min((bytes.len() - public).div_ceil(2)), bytes, mask }
    }

    fn start(&self, length: usize) -> &[u8] {
        self.bytes.get(..length).unwrap_or(&self.bytes)
    }

    /// Its public start and [`HEAD_BYTES`] more, which is less than [`SOUGHT_BYTES`].
    fn head(&self) -> &[u8] {
        self.start(self.head_length)
    }

    /// Whether `ending`, which starts with its head, has to be held back.
    ///
    /// A caller who makes an upstream echo its guesses can see what is held. If that went by every byte, it could
    /// learn a secret one byte at a time. So past the head only the delimiters are compared.
    fn could_start_with(&self, ending: &[u8]) -> bool {
        let fits = |(seen, own): (&u8, &u8)| seen == own || !(is_delimiter(seen) || is_delimiter(own));
        ending.len() < self.bytes.len() && ending.iter().zip(&self.bytes).all(fits)
    }
}

/// What ends a word, a line, an event or a JSON string.
fn is_delimiter(byte: &u8) -> bool {
    byte.is_ascii_whitespace() || *byte == b'"'
}
