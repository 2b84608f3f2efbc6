//! Tells a misspelt field from an unrelated one.

/// A longer key is no near miss of any field. The limit keeps the work on a hostile body small.
const MAX_KEY_BYTES: usize = 64;
/// In a name shorter than this, another first letter makes another word: `date` is not `gate` mistyped.
const SHORT_NAME: usize = 5;
/// A name of at least this many letters may have two typos, and a shorter one only one.
const LONG_NAME: usize = 8;

/// Other names that people use for a field, in the form that [`letters`] gives.
const SYNONYMS: &[(&str, &str)] = &[
    ("allowedtools", "tools"),
    ("atmost", "rules"),
    ("aud", "audience"),
    ("expiresin", "ttl"),
    ("iss", "issuer"),
    ("lifetime", "ttl"),
    ("never", "rules"),
    ("only", "rules"),
    ("ttlseconds", "ttl"),
    ("uses", "max_uses"),
];

/// The one of `fields` that `key` most resembles, if it resembles any.
///
/// Case, separators and a plural `s` are disregarded. A typo is one letter added, lost or changed, or two swapped.
pub(super) fn nearest<'a>(key: &str, fields: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    if key.len() > MAX_KEY_BYTES {
        return None;
    }
    let key = letters(key);
    let word = String::from_iter(&key);
    let distance =
        |field| if SYNONYMS.contains(&(&word, field)) { Some(0) } else { typos(&key, &letters(field)) };
    fields.filter_map(|field| Some((distance(field)?, field))).min().map(|(_, field)| field)
}

fn letters(name: &str) -> Vec<char> {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// How many typos lie between the two, or `None` if that is too many.
fn typos(key: &[char], field: &[char]) -> Option<usize> {
    let allowed = if field.len() >= LONG_NAME { 2 } else { 1 };
    if key.len().abs_diff(field.len()) > allowed + 1 {
        return None;
    }
    let starts_alike = key.first() == field.first() || key.iter().take(2).rev().eq(field.iter().take(2));
    let whole = distance(key, field);
    let typos = if starts_alike { whole.min(distance(singular(key), singular(field))) } else { whole };
    (typos <= allowed && (starts_alike || field.len() >= SHORT_NAME)).then_some(typos)
}

fn singular(name: &[char]) -> &[char] {
    name.strip_suffix(&['s']).unwrap_or(name)
}

fn distance(one: &[char], other: &[char]) -> usize {
    strsim::osa_distance(&String::from_iter(one), &String::from_iter(other))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::{Index, select};
    use proptest::test_runner::RngSeed;

    use super::*;

    const FIELDS: &[&str] = &[
        "ask",
        "bucket",
        "for_seconds",
        "gate",
        "max_ttl",
        "max_uses",
        "read_only",
        "rules",
        "scope",
        "tools",
        "ttl",
    ];

    fn meant(key: &str) -> Option<&'static str> {
        nearest(key, FIELDS.iter().copied())
    }

    #[test]
    fn another_case_separator_or_number_is_a_near_miss() {
        for (field, keys) in [
            ("max_uses", "maxUses max-uses MAX_USES maxuses max_use MaxUse max.uses max_usess uses"),
            ("tools", "tool Tools TOOL tools[] toosl tols ools"),
            ("ttl", "TTL ttls tll tt tlt ttl_seconds expiresIn"),
            ("rules", "rule only never at_most"),
            ("scope", "scopes Scopes scpoe"),
            ("for_seconds", "forSeconds for_second for_secnds fro_secnds"),
            ("read_only", "readonly readOnly read-only"),
        ] {
            for key in keys.split(' ') {
                assert_eq!(meant(key), Some(field), "{key}");
            }
        }
    }

    #[test]
    fn an_unrelated_key_is_no_near_miss() {
        let keys =
            "ticket comment note reason date rate task pool url id name label health title tags user_agent";
        for key in keys.split(' ').chain(["", "_", &"ttl".repeat(1000)]) {
            assert_eq!(meant(key), None, "{key}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(2000) })]

        #[test]
        fn one_typo_after_the_first_letter_is_a_near_miss_in_any_case(
            field in select(FIELDS),
            at in any::<Index>(),
            (typo, letter, is_upper) in (0..4, prop::char::range('a', 'z'), any::<bool>()),
        ) {
            let mut key: Vec<char> = field.chars().collect();
            let at = 1 + at.index(key.len() - 1);
            match typo {
                0 => key.insert(at, letter),
                1 => key[at] = letter,
                2 => key.swap(at - 1, at),
                _ => key = [&key[..at], &key[at + 1..]].concat(),
            }
            let key = String::from_iter(key);
            let key = if is_upper { key.to_uppercase() } else { key };
            // Alone, since a typo can bring it as near to another field: `totl` is `ttl` or `tool`.
            prop_assert_eq!(nearest(&key, [field].into_iter()), Some(field));
            prop_assert!(meant(&key).is_some());
        }
    }
}
