//! Finds the keys in a command line, as narrowly as it can, so that a person still sees what is run.

use std::ops::Range;

use super::keys::{NameKind, SCHEMES, holds_a_key, is_flag, is_setting, is_variable};

/// Where the keys are in one word of a command line. `previous` is the word before it.
pub(crate) fn keys_in_word(previous: &str, word: &str) -> Vec<Range<usize>> {
    let whole = || std::iter::once(0..word.len()).collect();
    let is_phrase =
        word.contains(char::is_whitespace) && !SCHEMES.iter().any(|scheme| word.starts_with(scheme));
    if is_phrase
        && is_flag(previous)
        && NameKind::of(previous).suggests_a_key()
        && !is_setting(previous, word)
    {
        return whole();
    }
    let (mut keys, mut start, mut previous) = (Vec::new(), 0, previous);
    for piece in word.split_inclusive(char::is_whitespace) {
        let token = piece.trim_end();
        if let Some(key) = key_in_token(previous, token) {
            // The key may go on past the space.
            let is_cut =
                token.matches(['"', '\'']).count() % 2 == 1 || token.contains('=') && token.contains(';');
            if is_cut && is_phrase && !token.ends_with(['"', '\'', '}', ',']) {
                return whole();
            }
            keys.push(start + key.start..start + key.end);
        }
        start += piece.len();
        previous = if token.is_empty() { previous } else { token };
    }
    keys
}

fn key_in_token(previous: &str, token: &str) -> Option<Range<usize>> {
    let start = token.len() - token.trim_start_matches(['"', '\'']).len();
    let value = token.trim_start_matches(['"', '\'']).trim_end_matches(['"', '\'', ',', '}']);
    let is_scheme = |text: &str| SCHEMES.iter().any(|scheme| text.ends_with(scheme));
    if value.is_empty() || SCHEMES.contains(&value) || is_variable(token) && !token.contains("://") {
        return None;
    }
    let is_named = is_flag(previous) && !value.starts_with('-') || previous.ends_with(':');
    if is_scheme(previous) || is_named && NameKind::of(previous).suggests_a_key() {
        // Only JSON puts quotes and braces around a value.
        let key = if start > 0 || !is_flag(previous) { start..start + value.len() } else { 0..token.len() };
        return (is_scheme(previous) || !is_setting(previous, value)).then_some(key);
    }
    let is_name = |name: &str| {
        name.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c)) && !holds_a_key(name)
    };
    let (name, value) = match token.split_once('=') {
        Some((name, value)) if is_name(name) && !value.trim_start_matches('=').is_empty() => (name, value),
        _ => (if is_named { previous } else { "" }, token),
    };
    let is_key = match NameKind::of(name) {
        NameKind::Other => holds_a_key(value),
        NameKind::Identifier => holds_a_key(value) && !is_setting(name, value),
        _ => !is_setting(name, value),
    };
    let (start, key) = (token.len() - value.len(), key_in_url(value).unwrap_or(0..value.len()));
    is_key.then_some(start + key.start..start + key.end)
}

/// Its password if that is its only key, and otherwise all that follows its host.
fn key_in_url(url: &str) -> Option<Range<usize>> {
    let (scheme, rest) = url.split_once("://")?;
    let (start, authority) = (scheme.len() + 3, rest.split(['/', '?']).next()?);
    let Some((user, _)) = authority.rsplit_once('@') else {
        let path = start + authority.len() + 1;
        return (!holds_a_key(url.get(..path)?) && path < url.len()).then_some(path..url.len());
    };
    let password = start + user.find(':')? + 1..start + user.len();
    (!password.is_empty() && !holds_a_key(url.get(password.end..)?)).then_some(password)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// `line` with `|` between words, and `*` for each key.
    fn masked(line: &str) -> String {
        let words: Vec<_> = line.split('|').collect();
        let mask = |(previous, word): (&&str, &&str)| {
            let mut masked = word.to_string();
            keys_in_word(previous, word).into_iter().rev().for_each(|key| masked.replace_range(key, "*"));
            masked
        };
        [""].iter().chain(&words).zip(&words).map(mask).collect::<Vec<_>>().join("|")
    }

    #[test]
    fn settings_stay() {
        for line in [
            "npx|-y|@upstash/context7-mcp@1.0.14",
            "npx|-y|@modelcontextprotocol/server-filesystem|/home/me/secrets",
            "docker|run|-i|-e|GITHUB_TOKEN|ghcr.io/x/y@sha256:0123456789abcdef0123456789abcdef",
            "uvx|--from|git+https://example.com/a/b@3f786850e387550fdab836ed7e6dc881de23001b|server",
            "uvx|server|--key-file|/etc/key.pem|--no-auth|stdio|--auth|none|--auth=oauth|--max-tokens|4096",
            "server|--project-ref=a1b2c3d4e5f6g7h8i9j0|--tenant-id|12345678-abcd-abcd-abcd-abcdefabcdef",
            "server|/home/me/これは日本語で書かれた長いフォルダ",
            "npx|mcp-remote|https://example.com/mcp|--header|Authorization: Bearer ${TOKEN}",
        ] {
            assert_eq!(masked(line), line);
        }
    }

    #[test]
    fn only_the_key_is_taken() {
        for (line, expected) in [
            ("server|--api-key|word", "server|--api-key|*"),
            ("server|--password|two words", "server|--password|*"),
            ("server|--password|word},", "server|--password|*"),
            ("server|--token=word", "server|--token=*"),
            ("docker|-e|API_KEY=word", "docker|-e|API_KEY=*"),
            ("server|postgres://me:word@localhost/db", "server|postgres://me:*@localhost/db"),
            ("server|https://example.com/mcp?key=word", "server|https://example.com/*"),
            ("server|--header|Authorization: Bearer word", "server|--header|Authorization: Bearer *"),
            ("server|sk-a1B2c3D4e5F6g7H8", "server|*"),
            ("server|${API_TOKEN:-word}", "server|*"),
            ("sh|-c|server --password word --port 80", "sh|-c|server --password * --port 80"),
            ("sh|-c|server --password 'two words'", "sh|-c|*"),
            (r#"server|--config|{"apiKey": "word"}"#, r#"server|--config|{"apiKey": "*"}"#),
            (r#"server|--config|{"apiKey":"word"}"#, "server|--config|*"),
        ] {
            assert_eq!(masked(line), expected);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(2000) })]

        #[test]
        fn a_random_key_is_masked_whatever_surrounds_it(
            before in "(--x|[ |=:/@'\"é{]|://|Bearer |a){0,6}[ |=:/]",
            key in "[A-Z]{6}[0-9]{6}[g-z]{12}",
            after in "([ |=:/@'\"é},]|a){0,4}",
        ) {
            let masked = masked(&format!("{before}{key}{after}"));
            prop_assert!(!masked.contains(&key), "{masked}");
        }
    }
}
