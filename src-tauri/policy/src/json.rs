//! Refuses JSON text that two programs could read differently.
//!
//! Given `{"amount":9999,"amount":1}`, one parser keeps the first value and another the last, so what is
//! judged here would not be what an upstream reads. Run [`check_json`] on all JSON text before judging it.

use std::borrow::Cow;

use serde::de::IgnoredAny;

/// How deeply arrays and objects may be nested.
pub const MAX_JSON_DEPTH: usize = 128;
const MAX_QUOTED_KEY_BYTES: usize = 32;

/// Why JSON text was refused. No message quotes a value, which could be a secret.
#[derive(Debug, thiserror::Error)]
pub enum JsonError {
    /// It is not exactly one JSON value.
    #[error("{0}")]
    Malformed(#[from] serde_json::Error),
    /// An object has a key twice. The key is given only if it is a short word, which a token is not.
    #[error("an object has {} twice", .0.as_ref().map_or("a key".into(), |key| format!("the key {key:?}")))]
    DuplicateKey(Option<String>),
    /// A key has half of a surrogate pair. Some parsers read every such half as the same character.
    #[error("a key is not valid Unicode")]
    KeyNotUnicode,
    /// It is nested more deeply than [`MAX_JSON_DEPTH`].
    #[error("it is nested more than {MAX_JSON_DEPTH} deep")]
    TooDeep,
}

/// Checks that `text` is one JSON value in which no object has a key twice, however the key is escaped.
///
/// Values are never converted, so a number may be of any size.
pub fn check_json(text: &str) -> Result<(), JsonError> {
    checked_json_keys(text).map(drop)
}

/// Does what [`check_json`] does, and returns the keys of the outermost object, sorted.
pub fn checked_json_keys(text: &str) -> Result<Vec<Cow<'_, str>>, JsonError> {
    // serde_json checks the grammar. Its visitors cannot do the rest, because they fail on a number too large
    // for an f64. In valid JSON, a key is the string before a colon that is not itself inside a string.
    serde_json::from_str::<IgnoredAny>(text)?;

    // The keys of all open objects, and for each open array or object the index at which its own keys start.
    let (mut keys, mut starts) = (Vec::new(), Vec::new());
    let (mut rest, mut last_string) = (text, "");
    while let Some((_, from_mark)) =
        rest.find(['"', ':', '{', '[', '}', ']']).and_then(|at| rest.split_at_checked(at))
    {
        let length = if from_mark.starts_with('"') { string_length(from_mark) } else { 1 };
        let Some((token, after)) = from_mark.split_at_checked(length) else { break };
        rest = after;
        match token {
            ":" => keys.push(unescape(last_string)?),
            "{" | "[" if starts.len() == MAX_JSON_DEPTH => return Err(JsonError::TooDeep),
            "{" | "[" => starts.push(keys.len()),
            "}" | "]" => {
                let start = starts.pop().unwrap_or_default();
                check_unique(keys.get_mut(start..).unwrap_or_default())?;
                if !starts.is_empty() {
                    keys.truncate(start);
                }
            }
            string => last_string = string,
        }
    }
    Ok(keys)
}

/// The length in bytes of the JSON string at the start of `text`, with both of its quotes.
pub(crate) fn string_length(text: &str) -> usize {
    let is_unescaped = |&at: &usize| {
        text.get(..at)
            .unwrap_or_default()
            .bytes()
            .rev()
            .take_while(|&byte| byte == b'\\')
            .count()
            .is_multiple_of(2)
    };
    text.match_indices('"').skip(1).map(|(at, _)| at).find(is_unescaped).map_or(text.len(), |at| at + 1)
}

fn unescape(quoted: &str) -> Result<Cow<'_, str>, JsonError> {
    if quoted.contains('\\') {
        serde_json::from_str(quoted).map(Cow::Owned).map_err(|_| JsonError::KeyNotUnicode)
    } else {
        Ok(quoted.trim_matches('"').into())
    }
}

fn check_unique(keys: &mut [Cow<'_, str>]) -> Result<(), JsonError> {
    keys.sort_unstable();
    let Some((key, _)) = keys.iter().zip(keys.iter().skip(1)).find(|(key, next)| key == next) else {
        return Ok(());
    };
    let is_word = key.len() <= MAX_QUOTED_KEY_BYTES
        && key.bytes().all(|byte| byte.is_ascii_alphabetic() || b"_-".contains(&byte));
    Err(JsonError::DuplicateKey(is_word.then(|| key.to_string())))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;
    use proptest::sample::select;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// A JSON value whose objects may repeat keys. Each key is its meaning, and one way to spell it.
    #[derive(Clone, Debug)]
    enum Tree {
        Scalar(&'static str),
        Array(Vec<Tree>),
        Object(Vec<((&'static str, &'static str), Tree)>),
    }

    const KEYS: &[(&str, &str)] = &[
        ("a", r#""a""#),
        ("a", r#""\u0061""#),
        ("A", r#""A""#),
        ("", r#""""#),
        ("/", r#""/""#),
        ("/", r#""\/""#),
        ("\\", r#""\\""#),
        ("\\", r#""\u005C""#),
        ("\":{", r#""\":{""#),
        ("😀", r#""😀""#),
        ("😀", r#""\ud83d\uDE00""#),
    ];
    const SCALARS: &[&str] = &[
        "null",
        "1e999",
        "-123456789012345678901234567890.5",
        r#""a""#,
        r#""\\""#,
        r#""\ud83d""#,
        r#""\\\"}]""#,
        r#""{\"a\":1,\"a\":2}""#,
    ];

    impl Tree {
        fn text(&self) -> String {
            match self {
                Self::Scalar(text) => (*text).into(),
                Self::Array(items) => {
                    format!("[{}]", items.iter().map(Self::text).collect::<Vec<_>>().join(","))
                }
                Self::Object(members) => {
                    let members =
                        members.iter().map(|((_, key), value)| format!("{key} :\n{}", value.text()));
                    format!("{{{}}}", members.collect::<Vec<_>>().join(", "))
                }
            }
        }

        fn keys(&self) -> BTreeSet<&str> {
            let Self::Object(members) = self else { return BTreeSet::new() };
            members.iter().map(|((key, _), _)| *key).collect()
        }

        fn repeats_a_key(&self) -> bool {
            match self {
                Self::Scalar(_) => false,
                Self::Array(items) => items.iter().any(Self::repeats_a_key),
                Self::Object(members) => {
                    self.keys().len() < members.len()
                        || members.iter().any(|(_, value)| value.repeats_a_key())
                }
            }
        }
    }

    fn trees() -> impl Strategy<Value = Tree> {
        select(SCALARS).prop_map(Tree::Scalar).prop_recursive(5, 40, 4, |tree| {
            prop_oneof![
                prop::collection::vec(tree.clone(), 0..4).prop_map(Tree::Array),
                prop::collection::vec((select(KEYS), tree), 0..4).prop_map(Tree::Object),
            ]
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(3000) })]

        #[test]
        fn json_is_refused_exactly_when_an_object_repeats_a_key(tree in trees()) {
            match checked_json_keys(&tree.text()) {
                Ok(keys) => prop_assert!(!tree.repeats_a_key() && keys.iter().eq(tree.keys())),
                Err(error) => prop_assert!(tree.repeats_a_key() && matches!(error, JsonError::DuplicateKey(_))),
            }
        }

        #[test]
        fn json_that_is_cut_short_is_refused(tree in trees(), cut in any::<prop::sample::Index>()) {
            let text = format!("[{}]", tree.text());
            let start: String = text.chars().take(cut.index(text.chars().count())).collect();
            prop_assert!(matches!(check_json(&start), Err(JsonError::Malformed(_))));
        }
    }

    #[test]
    fn json_may_be_nested_to_the_limit_and_no_deeper() {
        let nested = |depth| format!("{}{}", "[".repeat(depth), "]".repeat(depth));
        assert!(check_json(&nested(MAX_JSON_DEPTH)).is_ok());
        for depth in [MAX_JSON_DEPTH + 1, 1_000_000] {
            assert!(matches!(check_json(&nested(depth)), Err(JsonError::TooDeep)));
        }
    }

    #[test]
    fn json_with_a_second_value_or_half_a_surrogate_pair_in_a_key_is_refused() {
        assert!(matches!(check_json("{} {}"), Err(JsonError::Malformed(_))));
        assert!(matches!(check_json(r#"{"\ud800":1,"\ud801":2}"#), Err(JsonError::KeyNotUnicode)));
    }

    #[test]
    fn a_repeated_json_key_is_quoted_only_if_it_is_a_short_word() {
        let message = |key: &str| check_json(&format!(r#"{{"{key}":1,"{key}":2}}"#)).unwrap_err().to_string();
        assert_eq!(message("amount"), r#"an object has the key "amount" twice"#);
        assert_eq!(message("sk-4f9a"), "an object has a key twice");
        assert_eq!(message(&"a".repeat(33)), "an object has a key twice");
    }
}
