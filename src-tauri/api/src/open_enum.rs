//! Values that a newer broker may add to. A client shows one that it does not know as text.

use std::fmt::{self, Display};

use arrayvec::ArrayString;
use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

const MAX_VARIANT_BYTES: usize = 48;

/// A `T`, or a variant of it that this release does not know. An unknown one equals no `T`, so it is never
/// taken for live or allowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub enum OpenEnum<T, U = UnknownVariant> {
    /// One of this release's.
    Known(T),
    /// One of a newer release's.
    Unknown(U),
}

/// The name of an unknown variant. It has only letters, digits and `_-.`, so it is safe to print.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UnknownVariant(ArrayString<MAX_VARIANT_BYTES>);

/// An unknown variant of an enum that is tagged by `state`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct UnknownState {
    /// Its name. Its other fields are not kept.
    pub state: UnknownVariant,
}

impl<T, U> OpenEnum<T, U> {
    /// The value, if this release knows it.
    pub fn known(self) -> Option<T> {
        match self {
            Self::Known(value) => Some(value),
            Self::Unknown(_) => None,
        }
    }
}

impl<T: PartialEq> OpenEnum<T> {
    /// Whether it is one of `values`.
    pub fn is_any_of(&self, values: &[T]) -> bool {
        values.iter().any(|value| self == value)
    }
}

impl<T: Copy + Into<&'static str>> OpenEnum<T> {
    /// Its name on the wire.
    pub fn name(&self) -> &str {
        match self {
            Self::Known(value) => (*value).into(),
            Self::Unknown(UnknownVariant(name)) => name,
        }
    }
}

impl<T, U> From<T> for OpenEnum<T, U> {
    fn from(value: T) -> Self {
        Self::Known(value)
    }
}

impl<T: Default> Default for OpenEnum<T> {
    fn default() -> Self {
        Self::Known(T::default())
    }
}

impl<T: PartialEq> PartialEq<T> for OpenEnum<T> {
    fn eq(&self, other: &T) -> bool {
        matches!(self, Self::Known(value) if value == other)
    }
}

impl<T: Display> Display for OpenEnum<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Known(value) => value.fmt(formatter),
            Self::Unknown(name) => name.fmt(formatter),
        }
    }
}

impl<'de, T: DeserializeOwned, U: DeserializeOwned> Deserialize<'de> for OpenEnum<T, U> {
    /// If it is neither, the error is `T`'s, which lists the known variants.
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Value::deserialize(deserializer)?;
        T::deserialize(&value)
            .map(Self::Known)
            .or_else(|error| U::deserialize(&value).map(Self::Unknown).map_err(|_| D::Error::custom(error)))
    }
}

impl Display for UnknownVariant {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl Serialize for UnknownVariant {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.0)
    }
}

impl<'de> Deserialize<'de> for UnknownVariant {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?;
        let is_word =
            !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c));
        let name = ArrayString::from(&name).ok().filter(|_| is_word);
        name.map(Self).ok_or_else(|| D::Error::custom("not the name of a variant"))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{from_value, json};

    use super::*;
    use crate::{CredentialState, StorageHealth};

    #[test]
    fn an_unknown_variant_is_kept_as_text_and_equals_no_known_one() {
        let state: OpenEnum<CredentialState> = from_value(json!("paused")).unwrap();
        assert_eq!(
            (state.to_string(), json!(state), state.known()),
            ("paused".into(), json!("paused"), None)
        );
        assert!(state != CredentialState::Live);
        assert!(from_value::<OpenEnum<CredentialState>>(json!("live")).unwrap() == CredentialState::Live);
    }

    #[test]
    fn an_unknown_tag_is_kept() {
        let health: OpenEnum<StorageHealth, UnknownState> =
            from_value(json!({ "state": "degraded", "since": 1 })).unwrap();
        assert_eq!(json!(health), json!({ "state": "degraded" }));
    }

    #[test]
    fn what_is_no_name_is_refused() {
        for value in
            [json!(""), json!("\u{1b}[2J"), json!("a b"), json!("x".repeat(49)), json!(1), json!(["live"])]
        {
            assert!(from_value::<OpenEnum<CredentialState>>(value.clone()).is_err(), "{value}");
        }
    }
}
