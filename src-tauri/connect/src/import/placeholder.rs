//! Finds the text that a README puts where a person's own value belongs.

use std::ops::Range;
use std::path::Path;

use super::keys::NameKind;

const IMPERATIVES: [&str; 4] = ["insert", "replace", "paste", "enter"];
const KEY_WORDS: [&str; 6] = ["key", "token", "secret", "password", "me", "placeholder"];
/// Chinese has no spaces, so these are sought inside a word: "your", and "key", "token" and "password".
const CHINESE_YOUR: [&str; 2] = ["你的", "您的"];
const CHINESE_KEY_WORDS: [&str; 3] = ["密钥", "令牌", "密码"];

/// The first placeholder in `text`, such as `<YOUR_API_KEY>`, `your-token-here`, `sk-...` or `/path/to/folder`.
pub(super) fn find(text: &str) -> Option<Range<usize>> {
    if Path::new(text).is_absolute() && Path::new(text).exists() {
        return None;
    }
    let example_path = || {
        let start = text.find('=').map_or(0, |at| at + 1);
        let path = text.get(start..)?.to_lowercase();
        let is_example =
            ["/path/to/", "path/to/", "/absolute/path/to/"].iter().any(|lead| path.starts_with(lead));
        is_example.then_some(start..text.len())
    };
    example_path().or_else(|| in_angle_brackets(text)).or_else(|| {
        let is_delimiter = |c: char| c.is_ascii_whitespace() || "=&?/:@\"',;".contains(c);
        let mut start = 0;
        text.split(is_delimiter).find_map(|token| {
            let range = start..start + token.len();
            start = range.end + 1;
            is_placeholder(token).then_some(range)
        })
    })
}

fn in_angle_brackets(text: &str) -> Option<Range<usize>> {
    text.match_indices('<').find_map(|(start, _)| {
        let (inner, _) = text.get(start + 1..)?.split_once('>')?;
        let names_a_group = ["(?", "(?P", "\\k"].iter().any(|lead| text.split_at(start).0.ends_with(lead));
        let is_name = inner.starts_with(char::is_alphabetic)
            && inner.len() > 1
            && !names_a_group
            && inner.chars().all(|c| c.is_alphanumeric() || " _-.".contains(c))
            && !text.contains("</");
        is_name.then_some(start..start + inner.len() + 2)
    })
}

fn is_placeholder(token: &str) -> bool {
    let lower = token.to_lowercase();
    let words: Vec<_> = lower.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let has = |list: &[&str]| words.iter().any(|word| list.contains(word));
    let is_instruction =
        has(&["your"]) || has(&KEY_WORDS) && (has(&IMPERATIVES) || words.last() == Some(&"here"));
    let is_blanked =
        words.last().is_some_and(|last| last.len() >= 3 && last.bytes().all(|byte| byte == b'x'))
            || token.ends_with("****")
            || token.len() <= 16 && (token.ends_with("-...") || token.ends_with("_..."));
    let mentions = |list: &[&str]| list.iter().any(|word| lower.contains(word));
    let is_chinese = mentions(&CHINESE_YOUR) && (mentions(&CHINESE_KEY_WORDS) || mentions(&KEY_WORDS));
    // A flag or a variable's name is not a value.
    !token.starts_with(['-', '$'])
        && (words.len() > 1 && is_instruction || is_blanked || is_chinese || is_key_in_brackets(token))
}

/// Such as `[API_KEY]` or `{{GITHUB_TOKEN}}`. In small letters it is more often a template that the server fills in.
fn is_key_in_brackets(token: &str) -> bool {
    let name = token.trim_start_matches(['[', '{']).trim_end_matches([']', '}']);
    token.starts_with(['[', '{'])
        && token.ends_with([']', '}'])
        && name.bytes().all(|byte| byte.is_ascii_uppercase() || b"_-".contains(&byte))
        && NameKind::of(name).suggests_a_key()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_placeholder_is_found_and_a_real_value_is_not() {
        for (text, expected) in [
            ("<YOUR_API_KEY>", Some("<YOUR_API_KEY>")),
            ("Bearer <your token>", Some("<your token>")),
            ("--key=YOUR_API_KEY", Some("YOUR_API_KEY")),
            ("ghp_your_token_here", Some("ghp_your_token_here")),
            ("API_KEY_HERE", Some("API_KEY_HERE")),
            ("REPLACE_ME", Some("REPLACE_ME")),
            ("sk-...", Some("sk-...")),
            ("ghp_xxxxxxxx", Some("ghp_xxxxxxxx")),
            ("https://your-site.example.com/wiki", Some("your-site.example.com")),
            ("/path/to/notes", Some("/path/to/notes")),
            ("[API_KEY]", Some("[API_KEY]")),
            ("Bearer {TOKEN}", Some("{TOKEN}")),
            ("--token={{GITHUB_TOKEN}}", Some("{{GITHUB_TOKEN}}")),
            ("你的密钥", Some("你的密钥")),
            ("您的API_KEY", Some("您的API_KEY")),
            ("你的名字", None),
            ("${API_KEY}", None),
            ("{key}={value}", None),
            ("[INFO]", None),
            (r"(?P<year>\d+)-(?<day>\d+)\k<day>", None),
            ("<b>", None),
            ("sk-live-9f8E7d6C5b4A39281706", None),
            ("Zoë <zoe@example.com>", None),
            ("<b>bold</b>", None),
            ("Check your mail", None),
            ("--replace-token", None),
            ("./...", None),
            ("*", None),
        ] {
            assert_eq!(find(text).and_then(|range| text.get(range)), expected, "{text}");
        }
    }
}
