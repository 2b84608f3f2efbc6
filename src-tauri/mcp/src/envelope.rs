//! Finds the members of a JSON-RPC message, without copying them.

use std::fmt;

use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

/// Each member's JSON text, which may be `null`. As in a [`crate::JsonObject`], the last of a repeated key is kept.
#[derive(Default)]
pub(crate) struct Envelope<'a> {
    pub(crate) jsonrpc: Option<&'a RawValue>,
    pub(crate) id: Option<&'a RawValue>,
    pub(crate) method: Option<&'a RawValue>,
    pub(crate) params: Option<&'a RawValue>,
    pub(crate) result: Option<&'a RawValue>,
    pub(crate) error: Option<&'a RawValue>,
}

#[derive(Deserialize)]
#[serde(field_identifier, rename_all = "lowercase")]
enum Member {
    Jsonrpc,
    Id,
    Method,
    Params,
    Result,
    Error,
    #[serde(other)]
    Other,
}

/// A derived one would take an array too, and could not tell `null` from a missing member.
impl<'de> Deserialize<'de> for Envelope<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Envelope<'de> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((member, json)) = map.next_entry()? {
            match member {
                Member::Jsonrpc => self.jsonrpc = Some(json),
                Member::Id => self.id = Some(json),
                Member::Method => self.method = Some(json),
                Member::Params => self.params = Some(json),
                Member::Result => self.result = Some(json),
                Member::Error => self.error = Some(json),
                Member::Other => {}
            }
        }
        Ok(self)
    }
}
