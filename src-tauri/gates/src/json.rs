//! Splits JSON text into tokens, so that its strings can be searched or replaced and all else left as written.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use serde::de::{Deserializer, Visitor};
use serde_json::value::RawValue;

/// One token. White space is skipped.
pub(crate) struct Token<'a> {
    /// As written: a string with its quotes, a number or literal, or one punctuation mark.
    pub(crate) text: &'a str,
    /// Where it stands in the JSON text.
    pub(crate) span: Range<usize>,
}

/// The tokens of `json`. serde_json has checked the grammar of every `RawValue`, so this need not.
pub(crate) fn tokens(json: &RawValue) -> impl Iterator<Item = Token<'_>> {
    let (json, mut end) = (json.get(), 0);
    std::iter::from_fn(move || {
        let rest = json.get(end..)?.trim_ascii_start();
        let length = match rest.as_bytes().first()? {
            b'"' => string_length(rest),
            b'{' | b'}' | b'[' | b']' | b',' | b':' => 1,
            _ => rest.find([',', '}', ']', ' ', '\t', '\n', '\r']).unwrap_or(rest.len()),
        };
        let start = json.len() - rest.len();
        end = start + length;
        Some(Token { text: rest.get(..length)?, span: start..end })
    })
}

impl<'a> Token<'a> {
    /// The bytes that a string stands for, or `None` for any other token.
    ///
    /// They are UTF-8 unless the string has half of a surrogate pair, as JavaScript writes when it cuts an emoji.
    pub(crate) fn string(&self) -> Option<Cow<'a, [u8]>> {
        let inside = self.text.strip_prefix('"')?.strip_suffix('"')?;
        if !inside.contains('\\') {
            return Some(inside.as_bytes().into());
        }
        serde_json::Deserializer::from_str(self.text).deserialize_bytes(BytesVisitor).ok().map(Cow::Owned)
    }

    /// Whether it is a number.
    pub(crate) fn is_number(&self) -> bool {
        self.text.starts_with(|first: char| first == '-' || first.is_ascii_digit())
    }
}

/// The length of the string that `text` starts with. It ends at a quote after an even number of backslashes.
fn string_length(text: &str) -> usize {
    let backslashes =
        |at| text.get(..at).unwrap_or_default().bytes().rev().take_while(|&byte| byte == b'\\').count();
    let mut quotes = text.match_indices('"').skip(1).map(|(at, _)| at);
    quotes.find(|&at| backslashes(at).is_multiple_of(2)).map_or(text.len(), |at| at + 1)
}

struct BytesVisitor;

impl Visitor<'_> for BytesVisitor {
    type Value = Vec<u8>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a string")
    }

    fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Vec<u8>, E> {
        Ok(bytes.into())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use serde_json::json;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn tokens_are_the_text_without_its_white_space(key in r#"["\\,:}\n é]{0,6}"#, text in r#"["\\,:}\n é]{0,6}"#) {
            let value = json!({&key: [&text, -1.5e30, true, {}], "z": null});
            let pretty = RawValue::from_string(format!("{value:#}")).unwrap();
            prop_assert_eq!(tokens(&pretty).map(|token| token.text).collect::<String>(), value.to_string());
            let strings: Vec<_> = tokens(&pretty).filter_map(|token| token.string()).collect();
            prop_assert_eq!(strings, [key.as_bytes(), text.as_bytes(), b"z"]);
        }
    }

    #[test]
    fn half_a_surrogate_pair_hides_nothing_around_it() {
        let json = RawValue::from_string(r#""\u0061\ud83d\u0062\ud83d\n\ude00c\ud83d""#.into()).unwrap();
        let mut bytes = tokens(&json).next().unwrap().string().unwrap().into_owned();
        bytes.retain(u8::is_ascii);
        assert_eq!(bytes, b"ab\nc");
    }
}
