//! A JSON object that is parsed one level deep, so that a member can be changed and the others left as written.

use std::fmt;

use indexmap::IndexMap;
use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::value::{RawValue, to_raw_value};

/// A member takes many times its own length in memory, so an object with more does not parse.
pub const MAX_MEMBERS: usize = 65_536;

/// An object's members, in order, each value as its own JSON text.
///
/// Of a repeated key the last value is kept. Text that is to be judged must be checked for those first.
#[derive(Clone, Default, Serialize)]
pub struct JsonObject(IndexMap<String, Box<RawValue>>);

impl JsonObject {
    /// Returns `None` unless `json` is exactly one object.
    pub fn parse(json: &str) -> Option<Self> {
        serde_json::from_str(json).ok()
    }

    /// The member's JSON text.
    pub fn raw(&self, name: &str) -> Option<&RawValue> {
        self.0.get(name).map(Box::as_ref)
    }

    /// The member, if it is there and is a `T`.
    pub fn get<'a, T: Deserialize<'a>>(&'a self, name: &str) -> Option<T> {
        serde_json::from_str(self.raw(name)?.get()).ok()
    }

    /// Whether the member is there, even as `null`.
    pub fn contains(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// Sets a member. One that is already there keeps its position.
    pub fn set(&mut self, name: &str, value: impl Serialize) {
        self.0.insert(name.into(), to_json(&value));
    }

    /// Sets a member, for building an object in one expression.
    pub fn with(mut self, name: &str, value: impl Serialize) -> Self {
        self.set(name, value);
        self
    }

    /// Takes a member out.
    pub fn remove(&mut self, name: &str) -> Option<Box<RawValue>> {
        self.0.shift_remove(name)
    }

    /// Drops every member but those in `names`.
    pub fn only(mut self, names: &[&str]) -> Self {
        self.0.retain(|name, _| names.contains(&name.as_str()));
        self
    }

    /// Whether it has no members.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// About how many bytes its JSON text has.
    pub fn size(&self) -> usize {
        self.iter().map(|(name, json)| name.len() + json.get().len()).sum()
    }

    /// The members, in order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &RawValue)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_ref()))
    }
}

impl<'de> Deserialize<'de> for JsonObject {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for JsonObject {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((name, value)) = map.next_entry()? {
            if self.0.len() == MAX_MEMBERS {
                return Err(A::Error::custom("an object has too many members"));
            }
            self.0.insert(name, value);
        }
        Ok(self)
    }
}

/// `value` as JSON text. Only a map whose keys are not strings has none, and it becomes `null`.
pub fn to_json(value: &impl Serialize) -> Box<RawValue> {
    to_raw_value(value).unwrap_or_default()
}

/// `bytes` without a leading byte-order mark, which some Windows programs write before JSON.
pub fn without_bom(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)
}
