//! Tells a key from a password that could also turn up as ordinary text, such as `postgres` or `my-app-2024`.

/// What stands between the words of a sentence, a name, a path or a URL.
const SEPARATORS: &str = "-_./\\:@,;=?&+\"'{}[]";
/// A value needs this many characters in words that look random.
const MIN_RANDOM_BYTES: usize = 8;

#[derive(Clone, Copy, PartialEq)]
enum Class {
    Lower,
    Upper,
    Digit,
    Symbol,
}

/// Whether masking `value` everywhere could hit text that has nothing to do with it.
pub(super) fn could_be_ordinary_text(value: &str) -> bool {
    let words = value.split(|c: char| !c.is_ascii_graphic() || SEPARATORS.contains(c));
    words.map(str::as_bytes).filter(|word| looks_random(word)).map(<[u8]>::len).sum::<usize>()
        < MIN_RANDOM_BYTES
}

fn looks_random(word: &[u8]) -> bool {
    let is_consonant = |byte: &u8| byte.is_ascii_alphabetic() && !b"aeiouyAEIOUY".contains(byte);
    let is_unpronounceable = word.windows(6).any(|letters| letters.iter().all(is_consonant));
    let longest_word = if word.iter().any(u8::is_ascii_digit) { 19 } else { 25 };
    let pieces = pieces(word);
    word.len() > longest_word
        || word.len() >= 12 && (is_unpronounceable || word.iter().all(u8::is_ascii_hexdigit))
        || pieces >= 5 && pieces * 5 > word.len()
}

/// How many runs of one class it has. A capital belongs to the small letters after it: `myApp2` has three.
fn pieces(word: &[u8]) -> usize {
    let class = |byte: &u8| match byte {
        b'a'..=b'z' => Class::Lower,
        b'A'..=b'Z' => Class::Upper,
        b'0'..=b'9' => Class::Digit,
        _ => Class::Symbol,
    };
    let classes: Vec<_> = word.iter().map(class).collect();
    let continues =
        |[before, after]: [Class; 2]| before == after || [before, after] == [Class::Upper, Class::Lower];
    classes.chunk_by(|&before, &after| continues([before, after])).count()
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
        for key in
            ["x7#Kp2$v", "AKIAIOSFODNN7EXAMPLE", "xkqzvbtrwmnpaeio", "https://example.com/?k=q8Zr1Lx5Nw"]
        {
            assert!(!could_be_ordinary_text(key), "{key}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn no_key_of_a_common_format_is(
            key in "(sk-|ghp_)?([0-9a-f]{16,64}|[0-9A-Za-z]{26,48}|[0-9A-Za-z+/]{40})|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}",
        ) {
            prop_assert!(!could_be_ordinary_text(&key));
        }
    }
}
