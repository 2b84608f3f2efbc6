//! The error that a command returns to the page.

use std::fmt::Display;

use serde::Serialize;
use ts_rs::TS;

/// Why a command did nothing, in words for the page.
#[derive(Debug, Serialize, TS)]
pub(crate) struct CommandError {
    /// The field of the form that is at fault, if one is.
    field: Option<FormField>,
    message: String,
}

#[derive(Clone, Copy, Debug, Serialize, TS)]
#[serde(rename_all = "snake_case")]
pub(crate) enum FormField {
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
    Headers,
    Events,
}

impl CommandError {
    pub(crate) fn new(message: impl Display) -> Self {
        Self { field: None, message: message.to_string() }
    }
}

impl FormField {
    pub(crate) fn error(self, message: impl Display) -> CommandError {
        CommandError { field: Some(self), message: message.to_string() }
    }
}

impl From<lanyard_client::Error> for CommandError {
    fn from(error: lanyard_client::Error) -> Self {
        Self::new(error)
    }
}

impl From<lanyard_connect::Error> for CommandError {
    fn from(error: lanyard_connect::Error) -> Self {
        Self::new(error)
    }
}
