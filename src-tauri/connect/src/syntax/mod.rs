//! Reads and edits the servers in a config file's text, and leaves the rest of the text as it is.

mod json;
#[cfg(test)]
mod tests;
mod toml;
mod yaml;

use serde_json::{Map, Value};

pub(crate) use self::json::parse as parse_json;
pub use self::json::parse_without_repeats as parse_json_without_repeats;
pub(crate) use self::toml::parse as parse_toml;
use self::yaml::YamlServers;
use crate::text::TextError;

pub(crate) type ServerEntry = Map<String, Value>;
/// Entries by name, in the file's order.
pub(crate) type Servers = Map<String, Value>;

pub(crate) const URL_FIELDS: [&str; 4] = ["httpUrl", "url", "serverUrl", "uri"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    /// With comments and trailing commas.
    Json,
    Toml,
    Yaml,
    /// YAML in which the servers are a list, and each has a `name`.
    YamlList,
}

/// A file's format, and the keys that lead to one list of servers in it. Only JSON has more than one key.
#[derive(Clone, Debug)]
pub(crate) struct Syntax {
    format: Format,
    parents: Vec<String>,
    key: String,
}

impl Syntax {
    pub(crate) fn new(format: Format, path: &[&str]) -> Self {
        let mut parents: Vec<String> = path.iter().map(|&key| key.into()).collect();
        Self { format, key: parents.pop().unwrap_or_default(), parents }
    }

    /// Parses `text` into its servers and its other settings.
    pub(crate) fn split(&self, text: &str) -> Result<(Servers, Map<String, Value>), TextError> {
        let mut rest = match self.format {
            Format::Json => json::parse_config(text, &self.parents, &self.key)?,
            Format::Toml => toml::parse(text)?,
            Format::Yaml | Format::YamlList => self.yaml().parse(text)?,
        };
        let parent =
            self.parents.iter().try_fold(&mut rest, |outer, key| outer.get_mut(key)?.as_object_mut());
        match parent.and_then(|parent| parent.shift_remove(&self.key)) {
            Some(Value::Object(servers)) => Ok((servers, rest)),
            _ => Ok((Map::new(), rest)),
        }
    }

    /// Adds the entry, or replaces the one with its name.
    pub(crate) fn put(&self, text: &str, name: &str, entry: &ServerEntry) -> Result<String, TextError> {
        let edited = match self.format {
            Format::Json => json::put(text, &self.parents, &self.key, name, entry)?,
            Format::Toml => toml::put(text, name, entry)?,
            Format::Yaml | Format::YamlList => self.yaml().edit(text, name, Some(entry))?,
        };
        self.checked(text, edited, |servers| servers.insert(name.into(), entry.clone().into()))
    }

    pub(crate) fn remove(&self, text: &str, name: &str) -> Result<String, TextError> {
        let edited = match self.format {
            Format::Json => json::remove(text, &self.parents, &self.key, name)?,
            Format::Toml => toml::remove(text, name)?,
            Format::Yaml | Format::YamlList => self.yaml().edit(text, name, None)?,
        };
        self.checked(text, edited, |servers| servers.remove(name))
    }

    /// The entry as it would be written, with `\n` between lines.
    pub(crate) fn render(&self, name: &str, entry: &ServerEntry) -> Result<String, TextError> {
        match self.format {
            Format::Json => json::render(name, entry),
            Format::Toml => Ok(toml::render(name, entry)),
            Format::Yaml | Format::YamlList => Ok(self.yaml().render(name, entry).join("\n")),
        }
    }

    /// Parses the edited text, and refuses it unless its only difference from `text` is `change`.
    fn checked(
        &self,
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

    fn yaml(&self) -> YamlServers<'_> {
        YamlServers { key: &self.key, is_list: self.format == Format::YamlList }
    }
}

/// Whether `object` is one server's entry, and not a list of them.
pub(crate) fn is_entry(object: &ServerEntry) -> bool {
    let is_given = |value: &Value| !value.is_object() || value.get("path").is_some_and(Value::is_string);
    URL_FIELDS.iter().chain(&["command", "cmd"]).any(|field| object.get(*field).is_some_and(is_given))
}
