//! Reads git's settings. Running git to ask would run it outside, in a repository that an agent may have made.

use std::path::{Path, PathBuf};

use crate::resolve::read_start;

const MAX_BYTES: u64 = 1 << 20;
const MAX_FILES: usize = 32;

#[derive(Clone, Default)]
pub(super) struct GitConfig {
    /// Each file that was named, whether or not it exists.
    pub files: Vec<PathBuf>,
    settings: Vec<Setting>,
    home: Option<PathBuf>,
}

#[derive(Clone)]
struct Setting {
    key: String,
    value: String,
    /// It comes from an `includeIf`, whose condition is not judged here.
    is_conditional: bool,
}

impl GitConfig {
    pub(super) fn new(home: Option<PathBuf>) -> Self {
        Self { home, ..Self::default() }
    }

    pub(super) fn read(&mut self, file: PathBuf) {
        self.include(file, false);
    }

    /// Every value that `key` may have, as a path from `base`. `key` is in lower case, with no subsection.
    pub(super) fn paths(&self, key: &str, base: &Path) -> Vec<PathBuf> {
        let settings = self.settings.iter().filter(|setting| setting.key == key && !setting.value.is_empty());
        settings.map(|setting| self.path(&setting.value, base)).collect()
    }

    /// The value that `key` has in every repository.
    pub(super) fn value(&self, key: &str) -> Option<&str> {
        let setting = self.settings.iter().rfind(|setting| setting.key == key && !setting.is_conditional)?;
        Some(&setting.value)
    }

    fn include(&mut self, file: PathBuf, is_conditional: bool) {
        if self.files.len() >= MAX_FILES {
            return;
        }
        self.files.push(file.clone());
        for (key, value) in parse(&String::from_utf8_lossy(&read_start(&file, MAX_BYTES).unwrap_or_default()))
        {
            if key == "include.path" || key == "includeif.path" {
                let included = self.path(&value, file.parent().unwrap_or(&file));
                self.include(included, is_conditional || key == "includeif.path");
            } else {
                self.settings.push(Setting { key, value, is_conditional });
            }
        }
    }

    fn path(&self, value: &str, base: &Path) -> PathBuf {
        value
            .strip_prefix("~/")
            .zip(self.home.as_ref())
            .map_or_else(|| base.join(value), |(rest, home)| home.join(rest))
    }
}

/// `value` as it is written in a file.
pub(super) fn quote(value: &str) -> String {
    format!("\"{}\"", value.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"))
}

/// Each `section.name` and its value. Subsections are dropped.
fn parse(text: &str) -> Vec<(String, String)> {
    let text = text.replace("\r\n", "\n");
    let (mut section, mut settings, mut chars) = (String::new(), Vec::new(), text.chars());
    while let Some(first) = chars.next() {
        if first == '[' {
            let (mut is_quoted, mut is_escaped) = (false, false);
            let is_within = |next: &char| {
                is_quoted ^= *next == '"' && !is_escaped;
                is_escaped = *next == '\\' && !is_escaped;
                *next != '\n' && (is_quoted || *next != ']')
            };
            let header: String = chars.by_ref().take_while(is_within).collect();
            section = header.split([' ', '\t', '.']).next().unwrap_or_default().to_lowercase();
        } else if first == '#' || first == ';' {
            chars.find(|next| *next == '\n');
        } else if first.is_ascii_alphabetic() {
            let rest = chars.as_str();
            let end = rest.find(['=', '\n', '#', ';']).unwrap_or(rest.len());
            let (name, rest) = rest.split_at_checked(end).unwrap_or_default();
            let key = format!("{section}.{first}{}", name.trim_end()).to_lowercase();
            let assigned = rest.strip_prefix('=');
            chars = assigned.unwrap_or(rest).chars();
            settings.push((key, if assigned.is_some() { parse_value(&mut chars) } else { "true".into() }));
        }
    }
    settings
}

fn parse_value(chars: &mut std::str::Chars<'_>) -> String {
    let (mut value, mut spaces, mut is_quoted) = (String::new(), String::new(), false);
    while let Some(next) = chars.next().filter(|next| *next != '\n') {
        if !is_quoted && (next == '#' || next == ';') {
            chars.find(|next| *next == '\n');
            break;
        }
        if !is_quoted && matches!(next, ' ' | '\t' | '\r') {
            spaces.extend((!value.is_empty()).then_some(next));
            continue;
        }
        value.extend(spaces.drain(..));
        match next {
            '"' => is_quoted = !is_quoted,
            '\\' => match chars.next() {
                Some('n') => value.push('\n'),
                Some('t') => value.push('\t'),
                Some('b') => value.push('\u{8}'),
                escaped => value.extend(escaped.filter(|escaped| *escaped != '\n')),
            },
            _ => value.push(next),
        }
    }
    value
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn each_way_of_writing_a_setting_is_read() {
        let text = "# a = b\n[Core] hooksPath = my  hooks ; why\r\n\tbare\n[includeIf \"gitdir:[a]/\"]\npath=\"a#\"\\\nb";
        let expected = [("core.hookspath", "my  hooks"), ("core.bare", "true"), ("includeif.path", "a#b")];
        assert_eq!(parse(text), expected.map(|(key, value)| (key.into(), value.into())));
    }

    #[test]
    fn rare_escapes_and_a_form_feed_are_read_as_git_reads_them() {
        let text = "[a \"\\\"\"] [core] hooksPath = \u{c}x\\b";
        assert_eq!(parse(text), [("core.hookspath".into(), "\u{c}x\u{8}".into())]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(2000) })]

        #[test]
        fn a_quoted_value_comes_back_and_adds_no_setting(value in "[a-z\\[\\]\"\\\\#;= \n\té]{0,20}") {
            let text = format!("[user]\nname = {}\n", quote(&value));
            prop_assert_eq!(parse(&text), [("user.name".into(), value)]);
        }
    }
}
