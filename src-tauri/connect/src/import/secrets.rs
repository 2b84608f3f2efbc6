//! The secrets of one import, and the text that refers to them in its gate.

use std::collections::{BTreeMap, BTreeSet};

use lanyard_api::{Secret, secret_reference};
use lanyard_net::parse_url;
use lanyard_policy::Gate;
use percent_encoding::percent_decode_str;

use super::Obstacle;
use super::command_keys::keys_in_word;
use super::keys::{is_setting, looks_random, split_key};
use super::variables::{Part, joined};
use crate::plan::free_name;
use crate::references::{has_reference, referenced_names};

/// Stands for a missing value while a URL is parsed.
const MISSING: &str = "lanyard-missing-value";

pub(crate) struct ImportSecrets {
    gate: Gate,
    pub stored: BTreeMap<String, Secret>,
    /// Secrets that the gate refers to, and whose values were not given.
    pub unset: BTreeSet<String>,
    /// The variables and headers that stay readable.
    pub plain: Vec<String>,
}

impl ImportSecrets {
    pub(super) fn new(gate: &Gate) -> Self {
        Self { gate: gate.clone(), stored: BTreeMap::new(), unset: BTreeSet::new(), plain: Vec::new() }
    }

    /// The text for a variable or a header: a setting as it is, or a reference to a new secret.
    pub(super) fn protect_value(&mut self, name: &str, parts: &[Part]) -> String {
        let Some(value) = joined(parts) else {
            let protect = |part: &Part| match part {
                Part::Text(text) if is_setting("", text) => text.clone(),
                Part::Text(key) | Part::Key(key) => self.store(name, key),
                Part::Missing => self.refer_to_unset(name),
            };
            return parts.iter().map(protect).collect();
        };
        match split_key(name, &value) {
            Some((scheme, key)) => format!("{scheme}{}", self.store(name, key)),
            None if has_key(parts) && !value.trim().is_empty() => self.store(name, &value),
            None => {
                self.plain.push(name.into());
                value
            }
        }
    }

    /// One word of a command line. `previous` is the word before it.
    pub(super) fn protect_word(&mut self, name: &str, previous: &str, parts: &[Part]) -> String {
        let mut word = String::new();
        for part in parts {
            word += &match part {
                Part::Key(key) => self.store(name, key),
                Part::Missing => self.refer_to_unset(name),
                Part::Text(text) => {
                    let mut protected = text.clone();
                    for key in keys_in_word(previous, text).into_iter().rev() {
                        let reference = self.store(name, text.get(key.clone()).unwrap_or_default());
                        protected.replace_range(key, &reference);
                    }
                    protected
                }
            };
        }
        word
    }

    /// Hosted servers often carry their key in the path or the query. None if its host is a missing value.
    pub(super) fn protect_url(&mut self, parts: &[Part]) -> Result<Option<String>, Obstacle> {
        let (mut text, mut keys) = (String::new(), Vec::new());
        for part in parts {
            match part {
                Part::Text(piece) => text += piece,
                Part::Key(key) => {
                    text += key;
                    keys.push(key);
                }
                Part::Missing => text += MISSING,
            }
        }
        let url = match parse_url(&text) {
            Some(url) if !url.authority().contains(MISSING) => url,
            _ if text.contains(MISSING) => return Ok(None),
            _ => return Err("its URL is not an http or https URL".into()),
        };
        if !url.username().is_empty() || url.password().is_some() {
            return Err("its URL holds a user name or password. Pass them in an Authorization header".into());
        }
        let mut protect = |name: &str, piece: &str, is_key: bool| {
            // A gate percent-encodes the secrets that it puts in a URL.
            let decoded = percent_decode_str(piece).decode_utf8_lossy();
            if piece.contains(MISSING) {
                piece.replace(MISSING, &self.refer_to_unset(name))
            } else if is_key || keys.iter().any(|key| decoded.contains(*key)) {
                self.store(name, &decoded)
            } else {
                piece.into()
            }
        };
        let decoded = |piece| percent_decode_str(piece).decode_utf8_lossy();
        let mut protected = url.origin().ascii_serialization();
        for segment in url.path().split('/').skip(1) {
            protected += &format!("/{}", protect("url", segment, looks_random(&decoded(segment))));
        }
        for (at, pair) in url.query().into_iter().flat_map(|query| query.split('&')).enumerate() {
            protected.push(if at == 0 { '?' } else { '&' });
            protected += &match pair.split_once('=') {
                Some((name, value)) => {
                    format!("{name}={}", protect(name, value, !is_setting(name, &decoded(value))))
                }
                None => protect("url", pair, !is_setting("", &decoded(pair))),
            };
        }
        Ok(Some(protected))
    }

    pub(super) fn store(&mut self, name: &str, value: &str) -> String {
        let name = self.free_name(name);
        self.stored.insert(name.clone(), value.into());
        secret_reference(&name)
    }

    /// Whether `text`, or the value of one of these secrets, refers to any other stored secret.
    pub(super) fn refers_to_another(&self, text: &str) -> bool {
        referenced_names(text).any(|name| !self.has(name))
            || self.stored.values().any(|value| has_reference(value.expose()))
    }

    fn refer_to_unset(&mut self, name: &str) -> String {
        let name = self.free_name(name);
        self.unset.insert(name.clone());
        secret_reference(&name)
    }

    fn has(&self, name: &str) -> bool {
        self.stored.contains_key(name) || self.unset.contains(name)
    }

    fn free_name(&self, name: &str) -> String {
        let name = name.replace(|c: char| !c.is_ascii_alphanumeric() && c != '-', "_");
        free_name(&format!("{}.{name:.128}", self.gate), "-", |name| self.has(name))
    }
}

fn has_key(parts: &[Part]) -> bool {
    parts.iter().any(|part| matches!(part, Part::Key(_)))
}
