//! Finds secrets in text, JSON and streams, and masks them. Each byte is overwritten, so lengths stay true.
//!
//! It is applied only to what leaves the gate for an agent or a person, never to what is judged or forwarded.
//! An agent may take a mask for data, so an edit that holds one is refused: see [`masks`].

mod masks;
mod matcher;
mod ordinary;
mod output;
mod parts;
mod prefilter;
mod spellings;

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::Arc;

use aho_corasick::BuildError;
use axum::body::Bytes;
use lanyard_broker::Refusal;
use serde_json::value::RawValue;

use self::masks::IssuedMasks;
pub(crate) use self::masks::MaskGuard;
use self::matcher::Matcher;
use self::ordinary::could_be_ordinary_text;
pub use self::output::OutputRedactor;
pub(crate) use self::parts::names_a_key;
pub(crate) use self::spellings::URL_RESERVED;
use crate::json;

/// Masks a fixed set of secrets and the keys inside them, in each of their [`spellings`].
///
/// A gate's has two layers: the one that all gates share, and then its own.
pub(crate) struct Redactor(Vec<Arc<Layer>>);

/// Slow to build for many secrets, so redactors share it.
struct Layer {
    matcher: Matcher,
    /// Outlasts the matcher, since an agent still has a mask after the secrets have changed.
    issued: Arc<IssuedMasks>,
}

/// Redacts a stream, holding back only an ending that could be the start of a secret.
pub(crate) struct StreamRedactor {
    redactor: Arc<Redactor>,
    held: Vec<u8>,
    held_redacted: Vec<u8>,
    has_blanked: bool,
}

impl Redactor {
    /// Masks all of `secrets`.
    pub(crate) fn new<'a>(secrets: impl IntoIterator<Item = &'a str>) -> Result<Self, BuildError> {
        Ok(Self(vec![Layer::new(with_inner_keys(secrets), None)?]))
    }

    /// What every gate masks: those of `secrets` that could not be ordinary text. It replaces `before`.
    pub(crate) fn shared<'a>(
        secrets: impl IntoIterator<Item = &'a str>,
        before: Option<&Self>,
    ) -> Result<Self, BuildError> {
        let values = with_inner_keys(secrets).filter(|value| !could_be_ordinary_text(value));
        Ok(Self(vec![Layer::new(values, before.and_then(|before| before.0.first()))?]))
    }

    /// One gate's redactor, which also masks all of its own `secrets`. It replaces `before`.
    pub(crate) fn with_own<'a>(
        &self,
        secrets: impl IntoIterator<Item = &'a str>,
        before: Option<&Self>,
    ) -> Result<Arc<Self>, BuildError> {
        let is_new = |value: &String| !self.matchers().any(|matcher| matcher.has(value));
        let before = before.and_then(|before| before.0.get(self.0.len()));
        let own = Layer::new(with_inner_keys(secrets).filter(is_new), before)?;
        Ok(Arc::new(Self(self.0.iter().cloned().chain([own]).collect())))
    }

    /// A redactor for the secrets of both. It builds nothing.
    pub(crate) fn union(self: &Arc<Self>, other: &Self) -> Arc<Self> {
        let new = other.0.iter().filter(|layer| !self.0.iter().any(|own| Arc::ptr_eq(own, layer)));
        match new.cloned().collect::<Vec<_>>() {
            new if new.is_empty() => self.clone(),
            new => Arc::new(Self([self.0.clone(), new].concat())),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.matchers().next().is_none()
    }

    /// The length of the longest spelling of any secret.
    pub(crate) fn longest(&self) -> usize {
        self.matchers().map(Matcher::longest).max().unwrap_or(0)
    }

    pub(crate) fn bytes(&self, original: &[u8]) -> Vec<u8> {
        let mut redacted = original.to_vec();
        self.matchers().for_each(|matcher| _ = matcher.overwrite(original, &mut redacted));
        redacted
    }

    pub(crate) fn text(&self, text: &str) -> String {
        String::from_utf8_lossy(&self.bytes(text.as_bytes())).into_owned()
    }

    /// Redacts each key, string and number of `json`, and leaves all else as it was written. None if it holds no secret.
    ///
    /// Strings are searched with their escapes decoded. A number that holds a secret becomes a string.
    /// It is for what an agent gets, so the masks are remembered.
    pub(crate) fn json(&self, json: &RawValue) -> serde_json::Result<Option<Box<RawValue>>> {
        let text = json.get();
        if self.is_empty() || !(text.contains('\\') || self.may_be_in(text.as_bytes())) {
            return Ok(None);
        }
        let (mut output, mut copied) = (String::new(), 0);
        for token in json::tokens(json) {
            let value = if token.is_number() { Some(token.text.as_bytes().into()) } else { token.string() };
            let Some(value) = value.filter(|value| self.may_be_in(value)) else { continue };
            let mut redacted = value.to_vec();
            if self.overwrite_for_agent(&value, &mut redacted) {
                output.push_str(text.get(copied..token.span.start).unwrap_or_default());
                output.push_str(&serde_json::to_string(&String::from_utf8_lossy(&redacted))?);
                copied = token.span.end;
            }
        }
        if copied == 0 {
            return Ok(None);
        }
        RawValue::from_string(output + text.get(copied..).unwrap_or_default()).map(Some)
    }

    /// For what an agent gets, so the masks are remembered.
    pub(crate) fn stream(self: &Arc<Self>) -> StreamRedactor {
        StreamRedactor {
            redactor: self.clone(),
            held: Vec::new(),
            held_redacted: Vec::new(),
            has_blanked: false,
        }
    }

    /// Checks an edit for the masks that agents were given. None while there are none.
    pub(crate) fn mask_guard(&self) -> Option<MaskGuard> {
        MaskGuard::new(self.0.iter().map(|layer| &*layer.issued))
    }

    /// Refuses if `bytes` hold a mask that an agent was given.
    pub(crate) fn keep_masks_out_of(&self, bytes: &[u8]) -> Result<(), Refusal> {
        self.mask_guard().map_or(Ok(()), |mut guard| guard.check(bytes))
    }

    /// The same for each string of `json`, however it is escaped.
    pub(crate) fn keep_masks_out_of_json(&self, json: &RawValue) -> Result<(), Refusal> {
        let Some(mut guard) = self.mask_guard() else { return Ok(()) };
        json::tokens(json).filter_map(|token| token.string()).try_for_each(|text| guard.check_alone(&text))
    }

    fn matchers(&self) -> impl Iterator<Item = &Matcher> {
        self.0.iter().map(|layer| &layer.matcher).filter(|matcher| !matcher.is_empty())
    }

    fn may_be_in(&self, bytes: &[u8]) -> bool {
        self.matchers().any(|matcher| matcher.may_be_in(bytes))
    }

    /// How many of the last bytes could be the start of a secret.
    fn unfinished(&self, bytes: &[u8]) -> usize {
        self.matchers().map(|matcher| matcher.unfinished(bytes)).max().unwrap_or(0)
    }

    /// Returns whether it found a secret.
    fn overwrite_for_agent(&self, original: &[u8], redacted: &mut [u8]) -> bool {
        let layers = self.0.iter().filter(|layer| !layer.matcher.is_empty());
        let finders: Vec<_> = layers.filter(|layer| layer.matcher.overwrite(original, redacted)).collect();
        for layer in &finders {
            layer.issued.note(original, redacted);
        }
        !finders.is_empty()
    }
}

impl Layer {
    /// It takes over the masks that `before` issued.
    fn new(
        values: impl Iterator<Item = String>,
        before: Option<&Arc<Self>>,
    ) -> Result<Arc<Self>, BuildError> {
        let issued = before.map(|layer| layer.issued.clone());
        Ok(Arc::new(Self { matcher: Matcher::new(values)?, issued: issued.unwrap_or_default() }))
    }
}

impl StreamRedactor {
    /// What is safe to pass on, now that `chunk` has come.
    pub(crate) fn push(&mut self, chunk: &[u8]) -> Vec<u8> {
        let original =
            if self.held.is_empty() { Cow::from(chunk) } else { [&self.held, chunk].concat().into() };
        let mut redacted = [&self.held_redacted, chunk].concat();
        self.has_blanked |= self.redactor.overwrite_for_agent(&original, &mut redacted);
        let safe = original.len() - self.redactor.unfinished(&original);
        self.held = original.get(safe..).unwrap_or_default().to_vec();
        self.held_redacted = redacted.split_off(safe);
        redacted
    }

    /// The same, in two parts. A long chunk with no secret in it is passed on without a copy.
    pub(crate) fn push_shared(&mut self, chunk: &Bytes) -> [Bytes; 2] {
        let redactor = &self.redactor;
        // A secret that starts in what is held ends within `start`.
        let is_clean = |start| {
            !redactor.may_be_in(&[self.held.as_slice(), start].concat()) && !redactor.may_be_in(chunk)
        };
        if !chunk.get(..redactor.longest()).is_some_and(is_clean) {
            return [self.push(chunk).into(), Bytes::new()];
        }
        let mut safe = chunk.clone();
        self.held = safe.split_off(chunk.len() - redactor.unfinished(chunk)).to_vec();
        [std::mem::replace(&mut self.held_redacted, self.held.clone()).into(), safe]
    }

    pub(crate) fn has_blanked(&self) -> bool {
        self.has_blanked
    }

    /// The rest, once the stream has ended whole.
    pub(crate) fn finish(self) -> Vec<u8> {
        self.held_redacted
    }
}

fn with_inner_keys<'a>(secrets: impl IntoIterator<Item = &'a str>) -> impl Iterator<Item = String> {
    let secrets = secrets.into_iter().map(str::trim).filter(|secret| !secret.is_empty());
    let values = secrets.flat_map(|secret| parts::keys_in(secret).into_iter().chain([secret.into()]));
    values.collect::<BTreeSet<_>>().into_iter()
}

#[cfg(test)]
mod tests;
