//! The error that a command returns to the page.

use std::fmt::Display;

use serde::Serialize;
use ts_rs::TS;

/// Why a command failed, in words for the page.
#[derive(Debug, Serialize, TS)]
pub(crate) struct CommandError {
    /// The field of the form that is at fault, if one is.
    field: Option<FormField>,
    message: String,
    /// The broker may have done it, or may yet.
    is_unanswered: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, TS)]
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
    ClientCertificate,
    ClientKey,
    File,
    Passphrase,
    Headers,
    Events,
    Command,
    Folder,
    Settings,
    Timeout,
    Rate,
    Routes,
    TokenArgument,
    TokenRoutes,
    Placeholders,
    Folders,
    Inherit,
    Subjects,
    Claim,
    ClientId,
    RedirectUri,
    Probe,
    Note,
    Rules,
}

impl CommandError {
    pub(crate) fn new(message: impl Display) -> Self {
        Self { field: None, message: message.to_string(), is_unanswered: false }
    }

    /// For a request that replaces a secret. With no answer, the old one may be gone all the same.
    pub(crate) fn of_new_secret(error: lanyard_client::Error) -> Self {
        match error {
            lanyard_client::Error::Unreachable { .. } => {
                Self::new(format!("{error}. It may have replaced the secret all the same, so try again"))
            }
            error => error.into(),
        }
    }

    /// Puts a broker's refusal beside the field that it is about.
    ///
    /// A refusal of one field starts with that field's name in the API. `fields` has each such name, the form's
    /// field, and the words that take the name's place.
    pub(crate) fn in_form(error: lanyard_client::Error, fields: &[(&str, FormField, &str)]) -> Self {
        if error.status() == Some(400) { Self::reworded(error.to_string(), fields) } else { error.into() }
    }

    fn reworded(message: String, fields: &[(&str, FormField, &str)]) -> Self {
        let beside = |&(name, field, words): &(&str, FormField, &str)| {
            let rest = message.strip_prefix(name)?;
            match rest.strip_prefix(": ") {
                Some(sentence) if !sentence.starts_with("must ") => Some(field.error(sentence)),
                sentence => Some(field.error(format!("{words} {}", sentence.or(rest.strip_prefix(' '))?))),
            }
        };
        fields.iter().find_map(beside).unwrap_or_else(|| Self::new(message))
    }
}

impl FormField {
    pub(crate) fn error(self, message: impl Display) -> CommandError {
        CommandError { field: Some(self), ..CommandError::new(message) }
    }
}

impl From<lanyard_client::Error> for CommandError {
    fn from(error: lanyard_client::Error) -> Self {
        use lanyard_client::Error::{Unexpected, Unreachable};
        // A reply that is not the broker's may be a proxy's, which gave up waiting.
        Self { is_unanswered: matches!(error, Unreachable { .. } | Unexpected(_)), ..Self::new(error) }
    }
}

impl From<lanyard_connect::Error> for CommandError {
    fn from(error: lanyard_connect::Error) -> Self {
        Self::new(error)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_that_starts_with_a_fields_name_stands_beside_it_in_the_forms_words() {
        let fields = [("url", FormField::Url, "the URL"), ("read_only", FormField::Routes, "each route")];
        for (refusal, field, shown) in [
            ("read_only: a path has no query", Some(FormField::Routes), "a path has no query"),
            ("url must be whole", Some(FormField::Url), "the URL must be whole"),
            ("url: must be a string", Some(FormField::Url), "the URL must be a string"),
            ("urls are many", None, "urls are many"),
            ("give a url", None, "give a url"),
        ] {
            let error = CommandError::reworded(refusal.into(), &fields);
            assert_eq!((error.field, error.message.as_str()), (field, shown));
        }
    }
}
