//! The ways in which an honest upstream repeats a value. One that means to leak it has endless others.

use base64::prelude::{BASE64_STANDARD_NO_PAD, BASE64_URL_SAFE_NO_PAD, Engine};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

/// What overwrites a secret.
pub(super) const MASK: u8 = b'*';
/// Three of them in base64, twice over, so that a mask can start at any of the four letters.
const MASKS_IN_BASE64: &[u8] = b"KioqKioq";

/// What is repeated over one spelling.
pub(super) type Mask = &'static [u8];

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

/// Each spelling of `secret`, with a mask that decodes to stars as the spelling does to the secret.
pub(super) fn spellings(secret: &str) -> Vec<(Vec<u8>, Mask)> {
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
    let plain = texts.into_iter().map(|text| (text.into_bytes(), [MASK].as_slice()));
    plain.chain(in_base64(secret.as_bytes())).collect()
}

/// With each character that `extra` picks written as `\uXXXX`.
pub(super) fn in_json(secret: &str, extra: CharFilter, in_capitals: bool) -> String {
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
fn in_base64(secret: &[u8]) -> Vec<(Vec<u8>, Mask)> {
    let mut texts = Vec::new();
    for offset in (0..3).filter(|_| secret.len() >= MIN_BYTES_IN_BASE64) {
        let shifted = [&vec![0; offset], secret].concat();
        let own = (offset * 8).div_ceil(6)..shifted.len() * 8 / 6;
        let mask = MASKS_IN_BASE64.get(own.start..own.start + 4).unwrap_or(MASKS_IN_BASE64);
        for alphabet in [BASE64_STANDARD_NO_PAD, BASE64_URL_SAFE_NO_PAD] {
            texts.extend(alphabet.encode(&shifted).get(own.clone()).map(|text| (text.into(), mask)));
        }
    }
    texts
}
