//! Rules out most of a text without reading all of it.
//!
//! Aho-Corasick's own prefilters give up beyond a few patterns. This one samples four bytes at a fixed stride, and
//! looks them up in a bit set that grows with the patterns. So a search costs the same for one secret as for many.

use std::ops::Range;

const SAMPLE_BYTES: usize = 4;
/// With a shorter pattern, the stride would be too short to gain anything.
const MIN_PATTERN_BYTES: usize = 8;
/// Each sample sets two bits, so that about one in a thousand passes by chance.
const BITS_PER_SAMPLE: usize = 96;
const MAX_BITS: usize = 1 << 25;

pub(super) struct Prefilter {
    /// So short that each occurrence of a pattern has a whole sample in it.
    stride: usize,
    /// Its length is a power of two.
    bits: Vec<u64>,
}

impl Prefilter {
    /// None if a pattern is too short.
    pub(super) fn new(patterns: &[&[u8]]) -> Option<Self> {
        let shortest = patterns.iter().map(|pattern| pattern.len()).min();
        let stride = shortest.filter(|&length| length >= MIN_PATTERN_BYTES)? - SAMPLE_BYTES + 1;
        let bits = (patterns.len() * stride * BITS_PER_SAMPLE).next_power_of_two().min(MAX_BITS);
        let mut filter = Self { stride, bits: vec![0; bits / 64] };
        for sample in patterns.iter().flat_map(|pattern| pattern.windows(SAMPLE_BYTES).take(stride)) {
            let (word, bits) = filter.place_of(*sample.first_chunk()?);
            *filter.bits.get_mut(word)? |= bits;
        }
        Some(filter)
    }

    /// Where in `text` a pattern could start. No range is empty.
    pub(super) fn possible_starts(&self, text: &[u8]) -> impl Iterator<Item = Range<usize>> {
        let mut next = 0;
        std::iter::from_fn(move || {
            let mut steps = text.get(next..)?.chunks(self.stride);
            let at = next
                + self.stride * steps.position(|step| step.first_chunk().is_some_and(|it| self.has(*it)))?;
            next = at + self.stride;
            Some((at + 1).saturating_sub(self.stride)..at + 1)
        })
    }

    fn has(&self, sample: [u8; SAMPLE_BYTES]) -> bool {
        let (word, bits) = self.place_of(sample);
        self.bits.get(word).is_some_and(|set| set & bits == bits)
    }

    /// A word of `bits`, and two bits in it, by Fibonacci hashing.
    fn place_of(&self, sample: [u8; SAMPLE_BYTES]) -> (usize, u64) {
        let hash = u64::from(u32::from_le_bytes(sample)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let word = (hash >> 32) as usize & self.bits.len().wrapping_sub(1);
        (word, 1 << (hash >> 58) | 1 << (hash >> 52 & 63))
    }
}
