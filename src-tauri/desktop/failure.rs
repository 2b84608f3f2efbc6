use std::fmt::Display;

use serde::Serialize;
use ts_rs::TS;

/// Why a command did nothing, in words for the page.
#[derive(Debug, Serialize, TS)]
pub struct Failure {
    /// The field of the form that is at fault, if one is.
    field: Option<Field>,
    message: String,
}

#[derive(Clone, Copy, Debug, Serialize, TS)]
#[serde(rename_all = "snake_case")]
pub enum Field {
    Name,
    Scopes,
    Gate,
    Tools,
    Value,
    Bucket,
    Url,
    Secret,
    Ca,
    File,
    Passphrase,
}

impl Failure {
    pub fn new(message: impl Display) -> Self {
        Self { field: None, message: message.to_string() }
    }
}

impl Field {
    pub fn fault(self, message: impl Display) -> Failure {
        Failure { field: Some(self), message: message.to_string() }
    }
}

impl From<lanyard_client::Error> for Failure {
    fn from(error: lanyard_client::Error) -> Self {
        Self::new(error)
    }
}

impl From<lanyard_connect::Error> for Failure {
    fn from(error: lanyard_connect::Error) -> Self {
        Self::new(error)
    }
}
