//! Finds secrets in text, JSON and streams, and masks them. Each byte is overwritten, so lengths stay true.
//!
//! It is applied only to what leaves the gate for an agent or a person, never to what is judged or forwarded.

use std::collections::BTreeMap;
use std::sync::Arc;

use aho_corasick::{AhoCorasick, BuildError};
use base64::prelude::{BASE64_STANDARD_NO_PAD, BASE64_URL_SAFE_NO_PAD, Engine};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;
use serde_json::value::RawValue;

use crate::json;

/// All that a URL escapes.
pub(crate) const URL_RESERVED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
/// What JavaScript's `encodeURIComponent` and Python's `quote` escape.
const URL_ESCAPES: [&AsciiSet; 3] = [
    URL_RESERVED,
    &URL_RESERVED.remove(b'!').remove(b'*').remove(b'\'').remove(b'(').remove(b')'),
    &URL_RESERVED.remove(b'/'),
];
/// What JavaScript, Python and PHP, Go, Gson and .NET escape although JSON does not require it, and whether their hex is in capitals.
const JSON_ESCAPES: [(CharFilter, bool); 5] = [
    (|_| false, false),
    (|c| !c.is_ascii(), false),
    (|c| "&<>".contains(c), false),
    (|c| "&<>='".contains(c), false),
    (|c| !c.is_ascii() || "&<>+'`\"".contains(c), true),
];
type CharFilter = fn(char) -> bool;
/// The base64 of anything shorter turns up by chance.
const MIN_BYTES_IN_BASE64: usize = 8;

/// The search is for this much of a spelling, so that its cost does not grow with a secret's length.
const SOUGHT_BYTES: usize = 16;
/// Only this much of a secret's start decides whether a stream is held back. A caller who makes an upstream echo
/// its guesses can see what is held, and so could learn these bytes one at a time, but no others.
const HOLD_BACK_BYTES: usize = 4;

/// Masks a fixed set of secrets, in each of their [`spellings`].
pub(crate) struct Redactor(Vec<Arc<Matcher>>);

/// Slow to build for many secrets, so redactors share it.
struct Matcher {
    starts: AhoCorasick,
    patterns: Vec<Pattern>,
}

/// One spelling of one secret.
struct Pattern {
    bytes: Vec<u8>,
    mask: u8,
    is_one_line: bool,
}

/// Redacts a stream, holding back only an ending that could be the start of a secret.
pub(crate) struct StreamRedactor {
    redactor: Arc<Redactor>,
    held: Vec<u8>,
    held_redacted: Vec<u8>,
    has_blanked: bool,
}

impl Redactor {
    pub(crate) fn new<'a>(secrets: impl IntoIterator<Item = &'a str>) -> Result<Self, BuildError> {
        let secrets = secrets.into_iter().map(str::trim).filter(|secret| !secret.is_empty());
        let spellings: BTreeMap<_, _> = secrets.flat_map(spellings).collect();
        let pattern =
            |(bytes, mask): (Vec<u8>, u8)| Pattern { is_one_line: !bytes.contains(&b'\n'), bytes, mask };
        let patterns: Vec<_> = spellings.into_iter().map(pattern).collect();
        if patterns.is_empty() {
            return Ok(Self(Vec::new()));
        }
        let starts = AhoCorasick::new(patterns.iter().map(|pattern| pattern.start(SOUGHT_BYTES)))?;
        Ok(Self(vec![Arc::new(Matcher { starts, patterns })]))
    }

    /// A redactor for the secrets of both. It builds nothing.
    pub(crate) fn union(self: &Arc<Self>, other: &Self) -> Arc<Self> {
        let new = other.0.iter().filter(|matcher| !self.0.iter().any(|own| Arc::ptr_eq(own, matcher)));
        match new.cloned().collect::<Vec<_>>() {
            new if new.is_empty() => self.clone(),
            new => Arc::new(Self([self.0.clone(), new].concat())),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn may_be_in(&self, bytes: &[u8]) -> bool {
        self.0.iter().any(|matcher| matcher.starts.is_match(bytes))
    }

    pub(crate) fn bytes(&self, original: &[u8]) -> Vec<u8> {
        let mut redacted = original.to_vec();
        self.overwrite(original, &mut redacted);
        redacted
    }

    pub(crate) fn text(&self, text: &str) -> String {
        String::from_utf8_lossy(&self.bytes(text.as_bytes())).into_owned()
    }

    /// Redacts each key, string and number of `json`, and leaves all else as it was written. None if it holds no secret.
    ///
    /// Strings are searched with their escapes decoded. A number that holds a secret becomes a string.
    pub(crate) fn json(&self, json: &RawValue) -> serde_json::Result<Option<Box<RawValue>>> {
        let text = json.get();
        if self.is_empty() || !(text.contains('\\') || self.may_be_in(text.as_bytes())) {
            return Ok(None);
        }
        let (mut output, mut copied) = (String::new(), 0);
        for token in json::tokens(json) {
            let value = if token.is_number() { Some(token.text.as_bytes().into()) } else { token.string() };
            let Some(value) = value.filter(|value| self.may_be_in(value)) else { continue };
            let redacted = self.bytes(&value);
            if *redacted != *value {
                output.push_str(text.get(copied..token.span.start).unwrap_or_default());
                output.push_str(&serde_json::to_string(&String::from_utf8_lossy(&redacted))?);
                copied = token.span.end;
            }
        }
        if copied == 0 {
            return Ok(None);
        }
        RawValue::from_string(output + text.get(copied..).unwrap_or_default()).map(Some)
    }

    pub(crate) fn stream(self: &Arc<Self>) -> StreamRedactor {
        StreamRedactor {
            redactor: self.clone(),
            held: Vec::new(),
            held_redacted: Vec::new(),
            has_blanked: false,
        }
    }

    fn overwrite(&self, original: &[u8], redacted: &mut [u8]) {
        self.0.iter().for_each(|matcher| matcher.overwrite(original, redacted));
    }
}

impl Matcher {
    fn overwrite(&self, original: &[u8], redacted: &mut [u8]) {
        for found in self.starts.find_overlapping_iter(original) {
            let Some(pattern) = self.patterns.get(found.pattern().as_usize()) else { continue };
            let span = found.start()..found.start() + pattern.bytes.len();
            if original.get(span.clone()) == Some(&pattern.bytes) {
                redacted.get_mut(span).unwrap_or_default().fill(pattern.mask);
            }
        }
    }
}

impl Pattern {
    fn start(&self, length: usize) -> &[u8] {
        self.bytes.get(..length).unwrap_or(&self.bytes)
    }

    /// How many of the last bytes could be its start, going by [`HOLD_BACK_BYTES`] alone.
    fn unfinished(&self, bytes: &[u8]) -> usize {
        let start = self.start(HOLD_BACK_BYTES.min(self.bytes.len().div_ceil(2)));
        let mut tail = bytes.get(bytes.len().saturating_sub(self.bytes.len() - 1)..).unwrap_or_default();
        if self.is_one_line {
            tail = tail.rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
        }
        let mut endings = (0..tail.len()).filter_map(|from| tail.get(from..));
        endings.find(|ending| ending.starts_with(start) || start.starts_with(ending)).map_or(0, <[u8]>::len)
    }
}

impl StreamRedactor {
    /// What is safe to pass on, now that `chunk` has come.
    pub(crate) fn push(&mut self, chunk: &[u8]) -> Vec<u8> {
        let original = [&self.held, chunk].concat();
        let mut redacted = [&self.held_redacted, chunk].concat();
        self.redactor.overwrite(&original, &mut redacted);
        self.has_blanked |= redacted != original;
        let patterns = self.redactor.0.iter().flat_map(|matcher| &matcher.patterns);
        let unfinished = patterns.map(|pattern| pattern.unfinished(&original)).max();
        let safe = original.len() - unfinished.unwrap_or(0);
        self.held = original.get(safe..).unwrap_or_default().to_vec();
        self.held_redacted = redacted.split_off(safe);
        redacted
    }

    pub(crate) fn has_blanked(&self) -> bool {
        self.has_blanked
    }

    /// The rest, once the stream has ended whole.
    pub(crate) fn finish(self) -> Vec<u8> {
        self.held_redacted
    }
}

/// The ways in which an honest upstream repeats a value. One that means to leak it has endless others.
fn spellings(secret: &str) -> Vec<(Vec<u8>, u8)> {
    let mut texts = vec![secret.into()];
    for (extra, in_capitals) in JSON_ESCAPES {
        let json = in_json(secret, extra, in_capitals);
        texts.extend([json.replace('/', "\\/"), json]);
    }
    for escapes in URL_ESCAPES {
        let pieces = || utf8_percent_encode(secret, escapes);
        let lower =
            |piece: &str| if piece.starts_with('%') { piece.to_ascii_lowercase() } else { piece.into() };
        for escaped in [pieces().collect::<String>(), pieces().map(lower).collect()] {
            texts.extend([escaped.replace("%20", "+"), escaped]);
        }
    }
    let plain = texts.into_iter().map(|text| (text.into_bytes(), b'*'));
    // A letter, so that the base64 around it still decodes.
    plain.chain(in_base64(secret.as_bytes()).into_iter().map(|text| (text, b'X'))).collect()
}

/// With each character that `extra` picks written as `\uXXXX`.
fn in_json(secret: &str, extra: CharFilter, in_capitals: bool) -> String {
    let spell = |c: char| -> String {
        if !extra(c) {
            let quoted = Value::from(c.to_string()).to_string();
            return quoted.get(1..quoted.len() - 1).unwrap_or_default().into();
        }
        let spell_unit =
            |unit: &u16| if in_capitals { format!("\\u{unit:04X}") } else { format!("\\u{unit:04x}") };
        c.encode_utf16(&mut [0; 2]).iter().map(spell_unit).collect()
    };
    secret.chars().map(spell).collect()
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
    use proptest::test_runner::RngSeed;

    use super::*;

    fn redact_json(secret: &str, json: &str) -> String {
        Redactor::new([secret])
            .unwrap()
            .json(&RawValue::from_string(json.into()).unwrap())
            .unwrap()
            .map_or_else(|| json.into(), |changed| changed.to_string())
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn no_choice_of_json_escapes_hides_a_secret(secret in r#"[a-c"\\/é🎗]{1,12}"#, escaped in any::<[bool; 12]>()) {
            let spell = |(c, is_escaped): (char, bool)| in_json(&c.to_string(), if is_escaped { |_| true } else { |_| false }, false);
            let written: String = secret.chars().zip(escaped).map(spell).collect();
            let json = |text: &str| format!(r#"{{ "<{text}>": [1.10, 1e999, "<{text}>", "\u0021\ud83d"] }}"#);
            prop_assert_eq!(redact_json(&secret, &json(&written)), json(&"*".repeat(secret.len())));
        }

        #[test]
        fn any_chunking_redacts_what_a_naive_search_finds(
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
            let mut redacting = Arc::new(Redactor::new(secrets.iter().map(String::as_str)).unwrap()).stream();
            let mut passed: Vec<u8> = chunks.iter().flat_map(|chunk| redacting.push(chunk.as_bytes())).collect();
            passed.extend(redacting.finish());
            prop_assert_eq!(passed, expected);
        }

        #[test]
        fn base64_loses_the_secret_and_still_decodes(before in "[a-z]{0,5}", secret in "[!-~]{8,30}", after in "[a-z]{1,5}") {
            let encoded = BASE64_STANDARD.encode(format!("{before}{secret}{after}"));
            let decoded = BASE64_STANDARD.decode(Redactor::new([secret.as_str()]).unwrap().text(&encoded)).unwrap();
            prop_assert!(!String::from_utf8_lossy(&decoded).contains(&secret));
            prop_assert!(decoded.starts_with(before.as_bytes()) && decoded.ends_with(after.as_bytes()));
        }
    }

    #[test]
    fn json_stays_valid_whatever_the_secret() {
        assert_eq!(redact_json("2345", "[123456, 7]"), r#"["1****6", 7]"#);
        assert_eq!(redact_json("true", r#"[true, "true"]"#), r#"[true, "****"]"#);
        assert_eq!(redact_json(r#"":[{""#, r#"{"a":[{"b":1}]}"#), r#"{"a":[{"b":1}]}"#);
        assert!(redact_json("key", r#""\ud83d\u006bey""#).ends_with("\u{fffd}***\""));
    }

    #[test]
    fn a_union_masks_the_secrets_of_both_even_where_they_overlap() {
        let [old, new] = ["abcd", "cdef"].map(|secret| Arc::new(Redactor::new([secret]).unwrap()));
        assert_eq!(old.union(&new).text("<abcdef>"), "<******>");
    }

    #[test]
    fn a_stream_is_held_back_only_where_a_secret_could_start() {
        let mut redacting = Arc::new(Redactor::new(["hunter2"]).unwrap()).stream();
        assert_eq!(redacting.push(b"data: 1"), b"data: 1");
        assert_eq!(redacting.push(b"the hunt"), b"the ");
        assert_eq!(redacting.push(b"s\n"), b"hunts\n");
    }

    #[test]
    fn what_is_held_back_does_not_tell_a_right_guess_from_a_wrong_one() {
        let redactor = Arc::new(Redactor::new(["sk-live-0123456789"]).unwrap());
        let passed = |guess: &str| redactor.stream().push(guess.as_bytes());
        assert_eq!(passed("try sk-live-0"), b"try ");
        assert_eq!(passed("try sk-live-7"), b"try ");
    }
}
