//! The type that keeps a secret out of logs and out of the window.

use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use utoipa::ToSchema;

/// A token, secret or passphrase: redacted in `Debug`, and wiped on drop.
///
/// It has no TypeScript form, so no generated type can carry one into the window.
#[derive(Clone, Debug, Default, ToSchema)]
#[schema(value_type = String, format = Password)]
pub struct Secret(SecretString);

impl Secret {
    /// Its text. Never log it or put it in an error.
    pub fn expose(&self) -> &str {
        self.0.expose_secret()
    }
}

/// What to tell a person who has chosen this as a new passphrase, if it is very short.
pub fn passphrase_warning(new: &Secret) -> Option<&'static str> {
    const MIN_CHARACTERS: usize = 8;
    let warning =
        "the passphrase has fewer than 8 characters, so anyone with a copy of the file can soon guess it";
    (new.expose().trim().chars().count() < MIN_CHARACTERS).then_some(warning)
}

impl From<String> for Secret {
    fn from(text: String) -> Self {
        Self(text.into())
    }
}

impl From<&str> for Secret {
    fn from(text: &str) -> Self {
        Self(text.into())
    }
}

impl Serialize for Secret {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.expose())
    }
}

impl<'de> Deserialize<'de> for Secret {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer).map(Self::from)
    }
}
