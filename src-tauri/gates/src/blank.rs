//! Blanks secrets from what comes back. Each byte is overwritten in place, so lengths stay true.

use std::collections::BTreeMap;
use std::sync::Arc;

use aho_corasick::{AhoCorasick, BuildError};
use base64::prelude::{BASE64_STANDARD_NO_PAD, BASE64_URL_SAFE_NO_PAD, Engine};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

pub const URL_RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
/// What JavaScript's `encodeURIComponent` and Python's `quote` escape.
const URL_ESCAPES: [&AsciiSet; 3] = [
    URL_RESERVED,
    &URL_RESERVED.remove(b'!').remove(b'*').remove(b'\'').remove(b'(').remove(b')'),
    &URL_RESERVED.remove(b'/'),
];
/// The base64 of anything shorter turns up by chance.
const MIN_BYTES_IN_BASE64: usize = 8;

pub struct Blanker {
    automaton: AhoCorasick,
    /// Each spelling of each secret, and the byte that replaces it.
    needles: Vec<(Vec<u8>, u8)>,
}

/// Blanks a stream, holding back only an ending that could be the start of a secret.
pub struct Sieve {
    blanker: Arc<Blanker>,
    held: Vec<u8>,
    held_blanked: Vec<u8>,
}

impl Blanker {
    pub fn new<'a>(secrets: impl IntoIterator<Item = &'a str>) -> Result<Self, BuildError> {
        let secrets = secrets.into_iter().map(str::trim).filter(|secret| !secret.is_empty());
        let needles: BTreeMap<_, _> = secrets.flat_map(spellings).collect();
        Ok(Self { automaton: AhoCorasick::new(needles.keys())?, needles: needles.into_iter().collect() })
    }

    pub fn is_empty(&self) -> bool {
        self.needles.is_empty()
    }

    pub fn bytes(&self, original: &[u8]) -> Vec<u8> {
        let mut blanked = original.to_vec();
        self.overwrite(original, &mut blanked);
        blanked
    }

    pub fn text(&self, text: &str) -> String {
        String::from_utf8_lossy(&self.bytes(text.as_bytes())).into_owned()
    }

    /// serde_json nests no deeper than 128, which bounds the recursion.
    pub fn json(&self, value: &mut Value) {
        match value {
            _ if self.is_empty() => {}
            Value::String(text) if self.automaton.is_match(text.as_str()) => *text = self.text(text),
            Value::Number(number) if self.automaton.is_match(&number.to_string()) => {
                *value = self.text(&number.to_string()).into();
            }
            Value::Array(items) => items.iter_mut().for_each(|item| self.json(item)),
            Value::Object(fields) => {
                fields.values_mut().for_each(|field| self.json(field));
                if fields.keys().any(|name| self.automaton.is_match(name)) {
                    *fields = std::mem::take(fields)
                        .into_iter()
                        .map(|(name, field)| (self.text(&name), field))
                        .collect();
                }
            }
            _ => {}
        }
    }

    pub fn sieve(self: &Arc<Self>) -> Sieve {
        Sieve { blanker: self.clone(), held: Vec::new(), held_blanked: Vec::new() }
    }

    fn overwrite(&self, original: &[u8], blanked: &mut [u8]) {
        for found in self.automaton.find_overlapping_iter(original) {
            if let (Some(span), Some((_, mask))) =
                (blanked.get_mut(found.range()), self.needles.get(found.pattern().as_usize()))
            {
                span.fill(*mask);
            }
        }
    }

    /// How many of the last bytes could be the start of a secret.
    fn unfinished(&self, bytes: &[u8]) -> usize {
        let longest = |needle: &[u8]| {
            (1..needle.len())
                .rev()
                .find(|&length| needle.get(..length).is_some_and(|start| bytes.ends_with(start)))
        };
        self.needles.iter().filter_map(|(needle, _)| longest(needle)).max().unwrap_or(0)
    }
}

impl Sieve {
    /// What is safe to pass on, now that `chunk` has come.
    pub fn push(&mut self, chunk: &[u8]) -> Vec<u8> {
        let original = [&self.held, chunk].concat();
        let mut blanked = [&self.held_blanked, chunk].concat();
        self.blanker.overwrite(&original, &mut blanked);
        let safe = original.len() - self.blanker.unfinished(&original);
        self.held = original.get(safe..).unwrap_or_default().to_vec();
        self.held_blanked = blanked.split_off(safe);
        blanked
    }

    /// The rest, once the stream has ended whole.
    pub fn finish(self) -> Vec<u8> {
        self.held_blanked
    }
}

/// The ways in which an honest upstream repeats a value. One that means to leak it has endless others.
fn spellings(secret: &str) -> Vec<(Vec<u8>, u8)> {
    let quoted = Value::from(secret).to_string();
    let json = quoted.get(1..quoted.len() - 1).unwrap_or(secret);
    let mut texts = vec![secret.into(), json.into(), json.replace('/', "\\/")];
    for escapes in URL_ESCAPES {
        let escaped = utf8_percent_encode(secret, escapes).to_string();
        texts.extend([escaped.replace("%20", "+"), escaped]);
    }
    let plain = texts.into_iter().map(|text| (text.into_bytes(), b'*'));
    // A letter, so that the base64 around it still decodes.
    plain.chain(in_base64(secret.as_bytes()).into_iter().map(|text| (text, b'X'))).collect()
}

/// The characters that `secret` alone decides, at each of the three offsets that it can have.
fn in_base64(secret: &[u8]) -> Vec<Vec<u8>> {
    let mut texts = Vec::new();
    for offset in (0..3).filter(|_| secret.len() >= MIN_BYTES_IN_BASE64) {
        let shifted = [&vec![0; offset], secret].concat();
        let own = (offset * 8).div_ceil(6)..shifted.len() * 8 / 6;
        for alphabet in [BASE64_STANDARD_NO_PAD, BASE64_URL_SAFE_NO_PAD] {
            texts.extend(alphabet.encode(&shifted).get(own.clone()).map(Vec::from));
        }
    }
    texts
}

#[cfg(test)]
mod tests {
    use base64::prelude::BASE64_STANDARD;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn any_chunking_blanks_what_a_naive_search_finds(
            secrets in prop::collection::vec("[ab]{1,6}", 1..4),
            chunks in prop::collection::vec("[abc]{0,7}", 0..12),
        ) {
            let text = chunks.concat();
            let mut expected = text.clone().into_bytes();
            for secret in &secrets {
                for start in (0..text.len()).filter(|&start| text.as_bytes()[start..].starts_with(secret.as_bytes())) {
                    expected[start..start + secret.len()].fill(b'*');
                }
            }
            let mut sieve = Arc::new(Blanker::new(secrets.iter().map(String::as_str)).unwrap()).sieve();
            let mut passed: Vec<u8> = chunks.iter().flat_map(|chunk| sieve.push(chunk.as_bytes())).collect();
            passed.extend(sieve.finish());
            prop_assert_eq!(passed, expected);
        }

        #[test]
        fn base64_loses_the_secret_and_still_decodes(before in "[a-z]{0,5}", secret in "[!-~]{8,30}", after in "[a-z]{1,5}") {
            let encoded = BASE64_STANDARD.encode(format!("{before}{secret}{after}"));
            let decoded = BASE64_STANDARD.decode(Blanker::new([secret.as_str()]).unwrap().text(&encoded)).unwrap();
            prop_assert!(!String::from_utf8_lossy(&decoded).contains(&secret));
            prop_assert!(decoded.starts_with(before.as_bytes()) && decoded.ends_with(after.as_bytes()));
        }
    }

    #[test]
    fn a_stream_is_held_back_only_where_a_secret_could_start() {
        let mut sieve = Arc::new(Blanker::new(["hunter2"]).unwrap()).sieve();
        assert_eq!(sieve.push(b"data: 1\n\n"), b"data: 1\n\n");
        assert_eq!(sieve.push(b"the hunt"), b"the ");
        assert_eq!(sieve.push(b"ing"), b"hunting");
    }
}
