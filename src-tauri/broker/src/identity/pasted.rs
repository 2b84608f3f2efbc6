//! Finding the tokens in text that was copied from a header, a variable, a log or a chat.

use std::collections::HashSet;
use std::hash::BuildHasher;

use base64::prelude::{BASE64_STANDARD_NO_PAD, BASE64_URL_SAFE_NO_PAD, Engine};
use lanyard_api::Secret;
use serde_json::Value;
use zeroize::Zeroizing;

use super::escapes::unescape;

/// How many layers of escapes are undone, as for a URL in JSON in a log line.
const MAX_LAYERS: usize = 4;
/// The length of every secret that Lanyard makes, in hex digits.
const SECRET_DIGITS: usize = 64;
/// As many hex digits as an escape can leave beside a secret, as `\U0000003d` does.
const MAX_STRAY_DIGITS: usize = 8;
const MIN_WORD_BYTES: usize = 8;

/// All in a text that could be a token, in the order found. Most of it is not one.
#[derive(Default)]
pub(crate) struct Candidates {
    /// Each has a JWT's header and claims.
    pub jwts: Vec<Secret>,
    /// Each could be an opaque token, or a secret that a person chose.
    pub words: Vec<Secret>,
    /// Hashes, so that no more copies of a token are kept.
    seen: HashSet<u64>,
}

impl Candidates {
    pub(crate) fn of(pasted: &str) -> Self {
        let mut found = Self::default();
        // An admin secret or an edit secret can hold spaces and quotes of its own.
        found.add(pasted.trim());
        found.add(unwrap_pasted(pasted).expose());
        let mut text = Zeroizing::new(pasted.to_owned());
        for _ in 0..=MAX_LAYERS {
            // A line break may end a token or lie inside it, so both are tried. Mail ends a broken line with `=`.
            let joined: String = text.lines().map(|line| line.trim().trim_end_matches('=')).collect();
            let joined = Zeroizing::new(Zeroizing::new(joined).replace(['\u{200b}', '\u{ad}'], ""));
            for reading in [&text, &joined] {
                found.read(reading);
                found.read(&base64_within(reading));
            }
            let plain = Zeroizing::new(unescape(&text));
            if plain == text {
                break;
            }
            text = plain;
        }
        found
    }

    fn read(&mut self, text: &str) {
        for word in text.split(|c: char| !c.is_ascii_alphanumeric() && !"._-".contains(c)) {
            self.add(word.trim_matches('.'));
            let segments: Vec<_> = word.split('.').collect();
            for window in segments.windows(3) {
                if let [header, claims, signature] = window {
                    self.add_jwt(header, claims, signature);
                }
            }
        }
        for word in text.split(|c: char| c.is_whitespace() || "\"'`".contains(c)) {
            self.add(word);
            word.split_once('=').into_iter().for_each(|(_, value)| self.add(value));
        }
        for run in text.split(|c: char| !c.is_ascii_hexdigit()).filter(|run| run.len() >= SECRET_DIGITS) {
            let last = run.len() - SECRET_DIGITS;
            for start in (0..=last.min(MAX_STRAY_DIGITS)).chain([last]) {
                self.add(run.get(start..start + SECRET_DIGITS).unwrap_or_default());
            }
        }
    }

    /// Whatever is stuck to its front or its end is cut off, so this works for escapes of any form.
    fn add_jwt(&mut self, header: &str, claims: &str, signature: &str) {
        // A header is a JSON object, so it starts with `eyJ`. It may hold more objects.
        let starts = header.rmatch_indices("eyJ").take(4).filter_map(|(start, _)| header.get(start..));
        for header in starts {
            let jwt = |signature: &str| Zeroizing::new(format!("{header}.{claims}.{signature}"));
            let Some((fields, _)) = jwt_parts(&jwt("")) else { continue };
            let length = match fields.get("alg").and_then(Value::as_str) {
                Some("HS256") => 43,
                Some("EdDSA" | "ES256") => 86,
                _ => signature.len(),
            };
            self.add(&jwt(signature.get(..length).unwrap_or(signature)));
        }
    }

    fn add(&mut self, candidate: &str) {
        if candidate.len() >= MIN_WORD_BYTES && self.seen.insert(self.seen.hasher().hash_one(candidate)) {
            let list = if jwt_parts(candidate).is_some() { &mut self.jwts } else { &mut self.words };
            list.push(candidate.into());
        }
    }
}

/// The text that each long run of Base64 stands for, as in HTTP's Basic scheme or a Kubernetes secret.
fn base64_within(text: &str) -> Zeroizing<String> {
    let runs = text.split(|c: char| !c.is_ascii_alphanumeric() && !"+/".contains(c));
    let decoded = runs
        .filter(|run| run.len() > SECRET_DIGITS)
        .filter_map(|run| BASE64_STANDARD_NO_PAD.decode(run).ok());
    decoded.filter_map(|bytes| String::from_utf8(bytes).ok()).collect::<Vec<_>>().join(" ").into()
}

/// The header and claims of anything shaped like a JWT.
pub(crate) fn jwt_parts(token: &str) -> Option<(Value, Value)> {
    let object = |part: &str| {
        serde_json::from_slice(&BASE64_URL_SAFE_NO_PAD.decode(part).ok()?).ok().filter(Value::is_object)
    };
    match token.split('.').collect::<Vec<_>>().as_slice() {
        [header, claims, _] => object(header).zip(object(claims)),
        _ => None,
    }
}

/// The text without its wrapping, as if it held one token and nothing else.
pub(crate) fn unwrap_pasted(pasted: &str) -> Secret {
    let is_noise = |c: char| c.is_whitespace() || "\"'`“”‘’\\,;{}[]<>\u{feff}\u{200b}\u{ad}".contains(c);
    let bare: String =
        pasted.replace("\\n", "").replace("\\r", "").chars().filter(|&c| !is_noise(c)).collect();
    let bare = bare.trim_end_matches('=').rsplit([':', '=']).next().unwrap_or_default();
    let scheme =
        bare.split_at_checked("bearer".len()).filter(|(word, _)| word.eq_ignore_ascii_case("bearer"));
    scheme.map_or(bare, |(_, token)| token).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Ways to escape one character.
    const ESCAPES: [fn(u8) -> String; 7] = [
        |byte| format!("%{byte:02X}"),
        |byte| format!("\\x{byte:02x}"),
        |byte| format!("\\u{byte:04x}"),
        |byte| format!("\\{byte:03o}"),
        |byte| format!("&#{byte};"),
        |byte| format!("&#x{byte:X};"),
        |byte| format!("\\u{{{byte:x}}}"),
    ];
    const SURROUNDINGS: [(&str, &str); 6] = [
        ("Authorization: Bearer ", "\r\nHost: a"),
        ("?token=", "&page=2"),
        ("X-Amz-Credential=JWT:", "/20300101/auto/s3"),
        ("{\"token\":\"", "\"}"),
        ("12:00\t", "\tfailed"),
        ("\u{1b}[01;31m", "\u{1b}[0m"),
    ];

    fn has(text: &str, token: &str) -> bool {
        let Candidates { jwts, words, .. } = Candidates::of(text);
        jwts.iter().chain(&words).any(|candidate| candidate.expose() == token)
    }

    fn token(rng: &mut fastrand::Rng) -> String {
        let mut bytes = [0; 64];
        rng.fill(&mut bytes);
        if rng.bool() {
            return hex::encode(&bytes[..32]);
        }
        let parts: [&[u8]; 3] = [br#"{"alg":"EdDSA"}"#, br#"{"sub":"a?b>c~"}"#, &bytes];
        parts.map(|part| BASE64_URL_SAFE_NO_PAD.encode(part)).join(".")
    }

    #[test]
    fn a_token_is_found_under_any_layers_of_escapes() {
        for seed in 0..500 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (token, (before, after)) = (token(&mut rng), rng.choice(SURROUNDINGS).unwrap());
            let mut text = format!("{before}{token}{after}");
            for _ in 0..rng.usize(..=3) {
                let escape = rng.choice(ESCAPES).unwrap();
                let spell = |byte: u8| match byte.is_ascii_alphanumeric() && rng.u8(..20) > 0 {
                    true => char::from(byte).to_string(),
                    false => escape(byte),
                };
                text = text.bytes().map(spell).collect();
            }
            assert!(has(&text, &token), "seed {seed}: {text}");
        }
    }

    #[test]
    fn a_token_is_found_in_base64_in_mail_and_with_a_colour_inside_it() {
        for seed in 0..20 {
            let token = token(&mut fastrand::Rng::with_seed(seed));
            let (start, end) = token.split_at(30);
            for text in [
                format!("Authorization: Basic {}==", BASE64_STANDARD_NO_PAD.encode(format!("user:{token}"))),
                format!("token=3D{start}=\r\n{end} and more"),
                format!("a \u{1b}[01;31m\u{1b}[K{start}\u{1b}[m\u{1b}[K{end} b"),
                format!("a \\033[32m{start}\\e[0m{end} b"),
                format!("backup_{token}_old"),
            ] {
                assert!(has(&text, &token), "{text}");
            }
        }
    }

    #[test]
    fn no_text_causes_a_panic() {
        let pieces = [
            "\\", "%", "&#", "x", "u", "{", "}", ";", "[", "m", "é", "€", "0", "7", "f", ".", "eyJ", "=",
            "\n",
        ];
        for seed in 0..500 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let text: String = (0..60).map(|_| rng.choice(pieces).unwrap()).collect();
            assert!(Candidates::of(&text).jwts.is_empty(), "{text}");
        }
    }
}
