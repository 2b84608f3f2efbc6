//! Reads and edits the servers in a config file's text, and leaves the rest of the text as it is.

mod json;
#[cfg(test)]
mod tests;
mod toml;

use serde_json::{Map, Value};

pub use self::json::parse as parse_json;
pub(crate) use self::toml::parse as parse_toml;
use crate::text::TextError;

pub(crate) type ServerEntry = Map<String, Value>;
/// Entries by name, in the file's order.
pub(crate) type Servers = Map<String, Value>;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Syntax {
    /// With comments and trailing commas. The servers are under this key.
    Json(&'static str),
    Toml,
}

impl Syntax {
    pub(crate) fn servers(self, text: &str) -> Result<Servers, TextError> {
        Ok(self.split(text)?.0)
    }

    /// Adds the entry, or replaces the one with its name.
    pub(crate) fn put(self, text: &str, name: &str, entry: &ServerEntry) -> Result<String, TextError> {
        let edited = match self {
            Self::Json(key) => json::put(text, key, name, entry)?,
            Self::Toml => toml::put(text, name, entry)?,
        };
        self.checked(text, edited, |servers| servers.insert(name.into(), entry.clone().into()))
    }

    pub(crate) fn remove(self, text: &str, name: &str) -> Result<String, TextError> {
        let edited = match self {
            Self::Json(key) => json::remove(text, key, name)?,
            Self::Toml => toml::remove(text, name)?,
        };
        self.checked(text, edited, |servers| servers.remove(name))
    }

    /// The entry as it would be written, with `\n` between lines.
    pub(crate) fn render(self, name: &str, entry: &ServerEntry) -> Result<String, TextError> {
        match self {
            Self::Json(_) => json::render(name, entry),
            Self::Toml => Ok(toml::render(name, entry)),
        }
    }

    /// Parses the edited text, and refuses it unless its only difference from `text` is `change`.
    fn checked(
        self,
        text: &str,
        edited: String,
        change: impl FnOnce(&mut Servers) -> Option<Value>,
    ) -> Result<String, TextError> {
        let mut expected = self.split(text)?;
        change(&mut expected.0);
        if self.split(&edited).ok() != Some(expected) {
            let offset = text.bytes().zip(edited.bytes()).take_while(|(old, new)| old == new).count();
            return Err(TextError::at(text, offset, "this layout cannot be edited without changing more"));
        }
        Ok(edited)
    }

    /// Parses `text` into its servers and its other settings.
    fn split(self, text: &str) -> Result<(Servers, Map<String, Value>), TextError> {
        let (mut rest, key) = match self {
            Self::Json(key) => (json::parse_config(text, key)?, key),
            Self::Toml => (toml::parse(text)?, toml::KEY),
        };
        match rest.remove(key) {
            Some(Value::Object(servers)) => Ok((servers, rest)),
            _ => Ok((Map::new(), rest)),
        }
    }
}
