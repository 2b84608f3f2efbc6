//! The checked names in a storage token.

use std::fmt;
use std::net::Ipv4Addr;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use crate::{Scope, ScopeError};

/// What a storage token may do with the keys that it reaches.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::EnumString, TS, ToSchema,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Perm {
    /// Get objects.
    Read,
    /// Put, copy and delete objects.
    Write,
    /// List keys.
    List,
}

/// A bucket's name, by S3's rules.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
#[serde(try_from = "String")]
#[schema(example = "fula-ai-workspace")]
pub struct BucketName(String);

/// The `sub` of a storage token: 64 hex digits. Each user has buckets of its own.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
#[serde(try_from = "String")]
pub struct User(String);

/// Why a text is not a bucket's name or a user.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "each message says what its variant means")]
pub enum NameFault {
    #[error(
        "a bucket's name is 3 to 63 lower-case letters, digits, '-' or '.', with a letter or digit at each end"
    )]
    Bucket,
    #[error("a user is 64 hex digits")]
    User,
}

impl Perm {
    /// Every perm.
    pub const ALL: [Self; 3] = [Self::Read, Self::Write, Self::List];

    /// The scope that an agent needs for this perm on `bucket`; `*` stands for every bucket.
    pub fn scope(self, bucket: &str) -> Result<Scope, ScopeError> {
        format!("{self}:storage:{bucket}").parse()
    }
}

impl BucketName {
    /// The name.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl Default for BucketName {
    fn default() -> Self {
        Self("fula-ai-workspace".into())
    }
}

impl FromStr for BucketName {
    type Err = NameFault;

    fn from_str(name: &str) -> Result<Self, NameFault> {
        let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit();
        let is_valid = (3..=63).contains(&name.len())
            && name.starts_with(is_plain)
            && name.ends_with(is_plain)
            && name.chars().all(|c| is_plain(c) || "-.".contains(c))
            && !name.contains("..")
            && !name.starts_with("xn--")
            && name.parse::<Ipv4Addr>().is_err();
        is_valid.then(|| Self(name.into())).ok_or(NameFault::Bucket)
    }
}

impl TryFrom<String> for BucketName {
    type Error = NameFault;

    fn try_from(name: String) -> Result<Self, NameFault> {
        name.parse()
    }
}

impl fmt::Display for BucketName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl User {
    /// The 64 hex digits.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for User {
    type Err = NameFault;

    fn from_str(text: &str) -> Result<Self, NameFault> {
        let is_valid = text.len() == 64 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
        is_valid.then(|| Self(text.to_ascii_lowercase())).ok_or(NameFault::User)
    }
}

impl TryFrom<String> for User {
    type Error = NameFault;

    fn try_from(text: String) -> Result<Self, NameFault> {
        text.parse()
    }
}

impl fmt::Display for User {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
