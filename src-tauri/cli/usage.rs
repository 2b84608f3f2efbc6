//! Removes secrets from clap's errors, which quote what was typed.

use clap::error::{ContextKind, ContextValue, Error, ErrorKind};
use lanyard_broker::withhold_secret;

use crate::output::escape_controls;

const NEVER_AN_ARGUMENT: &str = "it is not repeated, in case it is a secret. A secret is never an argument: \
                                 it comes from standard input, a file, a variable or a prompt";

pub(crate) fn without_secrets(mut error: Error) -> Error {
    for kind in [ContextKind::InvalidArg, ContextKind::InvalidValue, ContextKind::InvalidSubcommand] {
        let Some(ContextValue::String(typed)) = error.get(kind) else { continue };
        let is_stray_word = error.kind() == ErrorKind::UnknownArgument && !typed.starts_with('-');
        let shown = if is_stray_word || withhold_secret(typed) != typed {
            let takes_a_command =
                error.get(ContextKind::Usage).is_some_and(|usage| usage.to_string().contains("-- <"));
            let tips =
                takes_a_command.then_some("put -- before the command").into_iter().chain([NEVER_AN_ARGUMENT]);
            error.insert(ContextKind::Suggested, ContextValue::StyledStrs(tips.map(Into::into).collect()));
            "...".into()
        } else {
            escape_controls(typed)
        };
        error.insert(kind, ContextValue::String(shown));
    }
    error
}
