//! Globs, in which `*` stops at `/` and `**` does not.

use std::borrow::Cow;
use std::sync::OnceLock;

use globset::{Glob, GlobBuilder, GlobSet};
use icu_normalizer::DecomposingNormalizerBorrowed;

/// What has a meaning in a glob.
pub(super) const SPECIAL: [char; 7] = ['*', '?', '[', ']', '{', '}', '\\'];

/// Whether a list of globs allows or forbids, which decides what a doubtful match counts as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sense {
    /// A match lets a call pass, so it must be certain.
    Allow,
    /// A match stops a call, so letter case and Unicode form are ignored, and a doubt counts as one.
    Forbid,
}

/// Compiled when first matched, since most nodes are read from the database only to be listed.
pub(super) struct Globs {
    /// Each with some plain text that all its matches hold.
    globs: Vec<(Glob, String)>,
    sense: Sense,
    set: OnceLock<Option<GlobSet>>,
}

impl Globs {
    pub(super) fn new(
        texts: impl IntoIterator<Item = impl AsRef<str>>,
        sense: Sense,
    ) -> Result<Self, String> {
        let parse = |text: &str| {
            let cased = if sense == Sense::Forbid { fold_spelling(text) } else { text.into() };
            GlobBuilder::new(&cross_slashes(&cased))
                .literal_separator(true)
                .backslash_escape(true)
                .empty_alternates(true)
                .build()
                .map(|glob| (glob, longest_literal(&cased).into()))
                .map_err(|error| format!("{text:?}: {}", error.kind()))
        };
        let globs = texts.into_iter().map(|text| parse(text.as_ref())).collect::<Result<_, _>>()?;
        Ok(Self { globs, sense, set: OnceLock::new() })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.globs.is_empty()
    }

    pub(super) fn matches(&self, text: &str) -> bool {
        if self.is_empty() {
            return false;
        }
        let is_forbidding = self.sense == Sense::Forbid;
        let text = if is_forbidding { fold_spelling(text) } else { text.into() };
        // Nearly every text is far from what is forbidden, and this shows it sooner than the matcher does.
        if is_forbidding && !self.globs.iter().any(|(_, literal)| text.contains(literal)) {
            return false;
        }
        let set = self.set.get_or_init(|| GlobSet::new(self.globs.iter().map(|(glob, _)| glob)).ok());
        set.as_ref().map_or(is_forbidding, |set| set.is_match(&*text))
    }
}

/// It has no slash at either end, since `**` can stand for one.
fn longest_literal(glob: &str) -> &str {
    let start = glob.split(['[', '{', '\\']).next().unwrap_or_default();
    start.split(['*', '?']).map(|run| run.trim_matches('/')).max_by_key(|run| run.len()).unwrap_or_default()
}

/// Whether `glob` judges a path. Any other judges plain text.
pub fn is_path_glob(glob: &str) -> bool {
    glob.starts_with('/') || glob.starts_with("**/")
}

/// The glob that matches `text` alone.
pub fn escape_glob(text: &str) -> String {
    text.chars().flat_map(|c| SPECIAL.contains(&c).then_some('\\').into_iter().chain([c])).collect()
}

/// One spelling for all that differ only in case. Going through capitals also catches `ſ`, as Go and macOS do.
pub(super) fn fold_case(text: &str) -> Cow<'_, str> {
    if !text.is_ascii() {
        text.chars().flat_map(char::to_uppercase).flat_map(char::to_lowercase).collect()
    } else if text.bytes().any(|byte| byte.is_ascii_uppercase()) {
        text.to_ascii_lowercase().into()
    } else {
        text.into()
    }
}

/// The same, and for all that Unicode holds equivalent, such as `é` as one character or as two. macOS takes those for
/// one name, and so do some servers elsewhere.
pub(super) fn fold_spelling(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return fold_case(text);
    }
    let nfd = DecomposingNormalizerBorrowed::new_nfd();
    nfd.normalize(&fold_case(&nfd.normalize(text))).into_owned().into()
}

/// globset reads `**` as `*` unless it is a whole segment. This spells the others so that they cross slashes too.
fn cross_slashes(glob: &str) -> String {
    let (mut spelt, mut chars) = (String::with_capacity(glob.len()), glob.chars().peekable());
    while let Some(c) = chars.next() {
        if c == '*' && chars.peek() == Some(&'*') {
            while chars.next_if_eq(&'*').is_some() {}
            let is_a_segment =
                (spelt.is_empty() || spelt.ends_with('/')) && chars.peek().is_none_or(|next| *next == '/');
            spelt += if is_a_segment { "**" } else { "{*,*/**/*}" };
            continue;
        }
        spelt.push(c);
        if c == '\\' {
            spelt.extend(chars.next());
        } else if c == '[' {
            // The first member of a class may be `]`.
            spelt.extend(chars.next_if(|c| matches!(c, '!' | '^')));
            spelt.extend(chars.next());
            spelt.extend(std::iter::from_fn(|| chars.next_if(|c| *c != ']')));
        }
    }
    spelt
}
