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
}

impl CommandError {
    pub(crate) fn new(message: impl Display) -> Self {
        Self { field: None, message: message.to_string() }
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
