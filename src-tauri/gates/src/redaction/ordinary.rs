//! Tells a key from a password that could also turn up as ordinary text, such as `postgres` or `my-app-2024`.

/// What stands between the words of a sentence, a name or a path.
const JOINERS: &[u8] = b"-_./\\:@ ";
/// What also stands between those of a URL or of JSON.
const SEPARATORS: &[u8] = b",;=?&+\"'{}[]";
/// Anything shorter turns up by chance.
const MIN_KEY_BYTES: usize = 8;
const MIN_ODDITIES: usize = 5;

#[derive(Clone, Copy, PartialEq)]
enum Class {
    Lower,
    Upper,
    Digit,
    Other,
}

/// Whether masking `value` everywhere could hit text that has nothing to do with it.
///
/// A key may have separators in it, or be one word of a longer value, so both are looked at.
pub(super) fn could_be_ordinary_text(value: &str) -> bool {
    let ends_a_word =
        |byte: &u8| !byte.is_ascii_graphic() || JOINERS.contains(byte) || SEPARATORS.contains(byte);
    let mut words = value.as_bytes().split(ends_a_word);
    !looks_random(value.as_bytes()) && !words.any(|word| looks_random(word) || is_too_long_for_a_word(word))
}

fn looks_random(text: &[u8]) -> bool {
    text.len() >= MIN_KEY_BYTES && oddities(text) >= MIN_ODDITIES.max(text.len() / 3 + 1)
}

fn is_too_long_for_a_word(word: &[u8]) -> bool {
    let longest = if word.iter().all(u8::is_ascii_hexdigit) || consonant_runs(word, 6) > 0 {
        11
    } else if word.iter().any(u8::is_ascii_digit) {
        19
    } else {
        25
    };
    word.len() > longest
}

/// Counts what words seldom have: symbols, rare letters, changes of class, and letters that cannot be said.
fn oddities(text: &[u8]) -> usize {
    let is_rare = |byte: &&u8| {
        byte.is_ascii_punctuation() && !JOINERS.contains(byte) || b"jqxz".contains(&byte.to_ascii_lowercase())
    };
    // A capital belongs to the small letters after it: `myApp2` has three pieces.
    let continues = |before: &u8, after: &u8| {
        class(before) == class(after) || (class(before), class(after)) == (Class::Upper, Class::Lower)
    };
    let in_word = |word: &[u8]| {
        let changes = word.chunk_by(continues).skip(1).count();
        changes + word.chunk_by(continues).map(oddities_of_piece).sum::<usize>()
    };
    let words = text.split(|byte| class(byte) == Class::Other);
    text.iter().filter(is_rare).count() + words.map(in_word).sum::<usize>()
}

fn oddities_of_piece(piece: &[u8]) -> usize {
    if piece.iter().all(u8::is_ascii_digit) {
        return 0;
    }
    let is_unsayable = piece.len() <= 2 || piece.iter().all(is_consonant);
    let has_inner_capital =
        piece.get(1).is_some_and(u8::is_ascii_uppercase) && piece.last().is_some_and(u8::is_ascii_lowercase);
    usize::from(is_unsayable) + usize::from(has_inner_capital) + consonant_runs(piece, 4)
}

fn consonant_runs(text: &[u8], length: usize) -> usize {
    text.windows(length).filter(|letters| letters.iter().all(is_consonant)).count()
}

fn is_consonant(byte: &u8) -> bool {
    byte.is_ascii_alphabetic() && !b"aeiouy".contains(&byte.to_ascii_lowercase())
}

fn class(byte: &u8) -> Class {
    match byte {
        b'a'..=b'z' => Class::Lower,
        b'A'..=b'Z' => Class::Upper,
        b'0'..=b'9' => Class::Digit,
        _ => Class::Other,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn words_names_and_addresses_are_ordinary() {
        for text in [
            "postgres",
            "password123",
            "Passw0rd!",
            "mysecretpassword",
            "12345678",
            "correct horse battery staple",
            "my-app-production-eu-west-1",
            "MyCompanyName2024",
            "admin@example.com",
            "/home/zoë/projects/lanyard",
            "2026-01-31T09:00:00Z",
            "postgresql://postgres:postgres@localhost:5432/app",
            "これはふつうの文章で、鍵ではありません",
        ] {
            assert!(could_be_ordinary_text(text), "{text}");
        }
    }

    #[test]
    fn generated_passwords_and_keys_are_not() {
        for key in [
            "x7#Kp2$v",
            "AKIAIOSFODNN7EXAMPLE",
            "xkqzvbtrwmnpaeio",
            "k2@W-q.8{Hd;r7_N",
            "+AA0A+Aa00a+/++A+aA0A0+0A0a/A0+AA++A+/A/",
            "https://example.com/?k=q8Zr1Lx5Nw",
        ] {
            assert!(!could_be_ordinary_text(key), "{key}");
        }
    }

    /// Each character is as likely as any other, as in a real generator.
    fn generated(alphabet: &str, length: usize) -> impl Strategy<Value = String> + use<> {
        let character = prop::sample::select(Vec::from_iter(alphabet.chars()));
        prop::collection::vec(character, length).prop_map(String::from_iter)
    }

    fn keys() -> impl Strategy<Value = String> {
        let all = String::from_iter('!'..='~');
        let base62 = all.replace(|c: char| !c.is_ascii_alphanumeric(), "");
        prop_oneof![
            "(sk-|ghp_)?[0-9a-f]{16,64}|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}",
            generated(&base62, 20),
            generated(&format!("{base62}+/"), 40),
            generated(&format!("{base62}-_"), 32),
            generated(&all, 24),
        ]
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 5000, ..ProptestConfig::default() })]

        #[test]
        fn no_key_of_a_common_format_is(key in keys()) {
            prop_assert!(!could_be_ordinary_text(&key));
        }
    }
}
