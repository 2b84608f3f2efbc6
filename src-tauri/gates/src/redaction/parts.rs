//! Finds the password or key inside a secret that is a URL, a connection string, JSON or a header's value.
//!
//! An upstream that is given the whole will often repeat that part alone.

use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::ordinary::could_be_ordinary_text;

/// How the name of a field, parameter or header ends if it holds a key.
const KEY_NAME_ENDINGS: [&str; 14] = [
    "auth",
    "authorization",
    "credential",
    "credentials",
    "key",
    "pass",
    "passphrase",
    "passwd",
    "password",
    "pwd",
    "secret",
    "sig",
    "signature",
    "token",
];
/// What a setting with such a name often says, as in `auth=none`.
const NOT_KEYS: [&str; 4] = ["true", "false", "none", "null"];
const MIN_PART_BYTES: usize = 4;
/// A shorter part of a URL that looks random is more likely an id.
const MIN_UNNAMED_KEY_BYTES: usize = 20;
/// Bounds what one secret adds to a matcher.
const MAX_PARTS: usize = 64;

/// Whether a field, parameter or header of this name is likely to hold a key.
pub(crate) fn names_a_key(name: &str) -> bool {
    let name = name.trim().to_ascii_lowercase();
    KEY_NAME_ENDINGS.iter().any(|ending| name.ends_with(ending))
}

pub(super) fn keys_in(secret: &str) -> Vec<String> {
    let mut keys = Vec::new();
    match serde_json::from_str(secret) {
        Ok(json) => collect_from_json(&json, false, &mut keys),
        Err(_) => collect_from_text(secret, &mut keys),
    }
    let is_a_key = |key: &&str| {
        key.len() >= MIN_PART_BYTES && !NOT_KEYS.iter().any(|word| key.eq_ignore_ascii_case(word))
    };
    keys.iter().map(|key| key.trim()).filter(is_a_key).take(MAX_PARTS).map(Into::into).collect()
}

/// It goes by names, since ids such as a tenant's look as random as keys do. The parser has bounded the depth.
fn collect_from_json(json: &Value, is_a_key: bool, keys: &mut Vec<String>) {
    match json {
        Value::Object(members) => {
            members.iter().for_each(|(name, value)| collect_from_json(value, names_a_key(name), keys));
        }
        Value::Array(items) => items.iter().for_each(|item| collect_from_json(item, is_a_key, keys)),
        Value::String(text) => {
            keys.extend(is_a_key.then(|| text.clone()));
            collect_from_text(text, keys);
        }
        Value::Number(number) if is_a_key => keys.push(number.to_string()),
        _ => {}
    }
}

/// No URL parser is used: those of databases may list several hosts, or have two schemes.
fn collect_from_text(text: &str, keys: &mut Vec<String>) {
    let mut written = Vec::new();
    if let Some((_, rest)) = text.split_once("://") {
        let mut segments = rest.split(['?', '#']).next().unwrap_or_default().split('/');
        let user =
            segments.next().and_then(|authority| authority.rsplit_once('@')).map_or("", |(user, _)| user);
        let (name, password) = user.split_once(':').unwrap_or((user, ""));
        let is_a_key = |part: &&str| part.len() >= MIN_UNNAMED_KEY_BYTES && !could_be_ordinary_text(part);
        written.extend(segments.chain([name]).filter(is_a_key).chain([password]));
    }
    let pairs = text.split(['?', '#', '&', ';']).filter_map(|pair| pair.split_once('='));
    written.extend(pairs.filter(|(name, _)| names_a_key(name)).map(|(_, value)| value));
    for part in written {
        keys.extend([part.into(), percent_decode_str(part).decode_utf8_lossy().into()]);
    }
    if let Some((scheme, key)) = text.split_once(' ')
        && ["bearer", "basic", "token"].iter().any(|known| scheme.eq_ignore_ascii_case(known))
    {
        keys.push(key.into());
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn finds_the_keys_and_nothing_else() {
        let cases: [(&str, &[&str]); 12] = [
            ("postgres://app:p%40ssw@db:5432/app?sslmode=require", &["p%40ssw", "p@ssw"]),
            ("mongodb://app:se@cret@one:27017,two:27017/db?authSource=admin&auth=true", &["se@cret"]),
            ("redis://:hunter2@cache", &["hunter2"]),
            ("jdbc:postgresql://db/app?user=app&password=hunter2", &["hunter2"]),
            ("Server=db;User Id=app;Password=hunter2;", &["hunter2"]),
            ("https://0123456789abcdef01234567@errors.example.com/7", &["0123456789abcdef01234567"]),
            ("https://hooks.example.com/services/T0A1B2C3D/q8Zr1Lx5Nw2Jk7Tb4Hc9", &["q8Zr1Lx5Nw2Jk7Tb4Hc9"]),
            ("https://example.com:8080/users/a@b", &[]),
            (
                r#"{"Authorization": "Bearer ntn_1234", "Version": "2022-06-28"}"#,
                &["Bearer ntn_1234", "ntn_1234"],
            ),
            (
                r#"{"private_key_id": "0123456789abcdef", "private_key": "one\ntwo\n", "token_uri": "https://a.example/token"}"#,
                &["one\ntwo"],
            ),
            (
                r#"{"stores": [{"url": "redis://:hunter2@cache", "apiKey": ["first"]}]}"#,
                &["first", "hunter2"],
            ),
            ("just a passphrase", &[]),
        ];
        for (secret, keys) in cases {
            let expected: BTreeSet<_> = keys.iter().map(ToString::to_string).collect();
            assert_eq!(BTreeSet::from_iter(keys_in(secret)), expected, "{secret}");
        }
    }
}
