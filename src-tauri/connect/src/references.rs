//! Finds the references to stored secrets, `{{secret:NAME}}`, in a text.

const START: &str = "{{secret:";

/// One that is never closed counts too.
pub(crate) fn has_reference(text: &str) -> bool {
    text.contains(START)
}

/// The name in each reference. That of one which is never closed is the rest of the text.
pub(crate) fn referenced_names(text: &str) -> impl Iterator<Item = &str> {
    text.split(START).skip(1).map(|rest| rest.split_once("}}").map_or(rest, |(name, _)| name))
}
