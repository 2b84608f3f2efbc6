//! Undoes the escapes that logs, URLs, shells, JSON, HTML and mail put in and around a token.
//!
//! The text is not known to be in any one of these forms, and may mix them. So no parser for one of them would do.

const ESC: char = '\u{1b}';

/// Undoes one layer. A token is ASCII, so any other character that was escaped becomes a space.
pub(super) fn unescape(text: &str) -> String {
    let (mut plain, mut rest) = (String::with_capacity(text.len()), text);
    loop {
        rest = match (after_colour(rest), escape(rest)) {
            (Some(after), _) => after,
            (None, Some((ESC, after))) if after_colour(after).is_some() => after,
            (None, Some((character, after))) => {
                plain.push(character);
                after
            }
            (None, None) => {
                let mut characters = rest.chars();
                let Some(character) = characters.next() else { return plain };
                plain.push(character);
                characters.as_str()
            }
        };
    }
}

/// What follows a terminal's colour code, with which `grep` marks a match even in the middle of a word.
/// Copying often drops the code's ESC.
fn after_colour(text: &str) -> Option<&str> {
    let start =
        ["\u{1b}[", "^[[", "#033[", "␛[", "["].into_iter().find_map(|start| text.strip_prefix(start))?;
    start.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';').strip_prefix(['m', 'K'])
}

/// The character that an escape at the start of `text` stands for, and what follows it.
fn escape(text: &str) -> Option<(char, &str)> {
    let (lead, rest) = text.split_at_checked(1)?;
    match lead {
        "%" => digits(rest, 2, 16),
        "&" => match rest.strip_prefix("#x") {
            Some(hex) => digits_until(hex, ';', 16),
            None => digits_until(rest.strip_prefix('#')?, ';', 10),
        },
        "\\" => {
            let (letter, after) = rest.split_at_checked(1)?;
            match letter {
                "x" => digits(after, 2, 16),
                "u" => digits(after, 4, 16).or_else(|| digits_until(after.strip_prefix('{')?, '}', 16)),
                "U" => digits(after, 8, 16),
                "n" | "\n" => Some(('\n', after)),
                "r" => Some(('\r', after)),
                "t" => Some(('\t', after)),
                "e" => Some((ESC, after)),
                // Markdown escapes the three that are part of a JWT.
                "\\" | "_" | "-" | "." => Some((letter.chars().next()?, after)),
                _ => digits(rest, 3, 8),
            }
        }
        _ => None,
    }
}

fn digits(text: &str, count: usize, radix: u32) -> Option<(char, &str)> {
    let (digits, after) = text.split_at_checked(count)?;
    let code = u32::from_str_radix(digits, radix).ok()?;
    Some((char::from_u32(code).filter(char::is_ascii).unwrap_or(' '), after))
}

fn digits_until(text: &str, end: char, radix: u32) -> Option<(char, &str)> {
    let (count, _) = text.char_indices().take(8).find(|&(_, c)| c == end)?;
    let (character, after) = digits(text, count, radix)?;
    Some((character, after.strip_prefix(end)?))
}
