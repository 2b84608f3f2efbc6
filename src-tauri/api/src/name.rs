//! Names that are checked as they are read.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

/// The longest [`Name`] or [`Segment`].
pub const MAX_NAME_BYTES: usize = 256;

/// Any one line of text, up to 256 bytes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
#[serde(try_from = "String")]
pub struct Name(String);

/// One path segment of a SPIFFE id: letters, digits, `.`, `-` and `_`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
#[serde(try_from = "String")]
pub struct Segment(String);

/// Why text is not a name. Each message continues a sentence such as "the name …".
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NameError {
    /// It is empty, or only spaces.
    #[error("must not be empty")]
    Empty,
    /// It is longer than [`MAX_NAME_BYTES`].
    #[error("is longer than the limit of {MAX_NAME_BYTES} bytes")]
    TooLong,
    /// It has a line break or another control character.
    #[error("must be one line, with no control characters")]
    Control,
    /// It could not be part of a path.
    #[error("must be one path segment of letters, digits, '.', '-' and '_', and not '.' or '..'")]
    NotASegment,
}

impl Name {
    /// Its text.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl TryFrom<String> for Name {
    type Error = NameError;

    fn try_from(text: String) -> Result<Self, NameError> {
        if text.len() > MAX_NAME_BYTES {
            return Err(NameError::TooLong);
        }
        if text.trim().is_empty() {
            return Err(NameError::Empty);
        }
        if text.chars().any(char::is_control) {
            return Err(NameError::Control);
        }
        Ok(Self(text))
    }
}

impl FromStr for Name {
    type Err = NameError;

    fn from_str(text: &str) -> Result<Self, NameError> {
        text.to_owned().try_into()
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl TryFrom<String> for Segment {
    type Error = NameError;

    fn try_from(text: String) -> Result<Self, NameError> {
        let Name(text) = text.try_into()?;
        let is_valid = text != "."
            && text != ".."
            && text.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c));
        is_valid.then_some(Self(text)).ok_or(NameError::NotASegment)
    }
}

impl FromStr for Segment {
    type Err = NameError;

    fn from_str(text: &str) -> Result<Self, NameError> {
        text.to_owned().try_into()
    }
}

impl fmt::Display for Segment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
