//! Finding the token in text that was copied from a header, a variable, a log or a chat.

use lanyard_api::Secret;

/// Each candidate can cost a signature check or a search of the database.
const MAX_WORDS: usize = 16;
/// Every signed JWT is longer, and so is every secret that Lanyard makes.
const MIN_WORD_BYTES: usize = 40;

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

/// The words that could each be a token. A line break may end one or lie inside it, so both are tried.
pub(crate) fn token_candidates(pasted: &str) -> Vec<Secret> {
    let broken = pasted.replace("\\n", "\n").replace("\\r", "");
    let joined: String = broken.lines().map(str::trim).collect();
    [&joined, &broken]
        .into_iter()
        .flat_map(|text| {
            text.split(|c: char| !c.is_ascii_alphanumeric() && !"._-".contains(c))
                .map(|word| word.trim_matches('.'))
                .filter(|word| word.len() >= MIN_WORD_BYTES)
                .take(MAX_WORDS)
        })
        .map(Secret::from)
        .collect()
}
