//! Stored keys. A value comes from the page as it was typed, and never goes back.

use lanyard_api::{Secret, SecretCommand, SecretValue, StoredSecret, Time};
use serde::Deserialize;
use ts_rs::TS;

use super::{BrokersState, CommandResult, check_name};
use crate::command_error::{CommandError, FormField};

const FIELDS: &[(&str, FormField, &str)] = &[
    ("value", FormField::Value, "it"),
    ("command", FormField::Command, "the command"),
    ("inherit", FormField::Inherit, "each name"),
    ("note", FormField::Note, "the note"),
];

/// What is left out is not sent, so a form that holds only a value suits an older broker.
#[derive(Default, Deserialize, TS)]
#[serde(default)]
#[ts(optional_fields)]
pub(crate) struct SecretForm {
    #[ts(as = "Option<String>")]
    value: Option<Secret>,
    command: Option<SecretCommand>,
    expires_at: Option<Time>,
    /// True forgets the stored expiry.
    clear_expiry: Option<bool>,
    note: Option<String>,
    releasable: Option<bool>,
    keep_previous: Option<bool>,
    probe: Option<bool>,
}

impl From<SecretForm> for SecretValue {
    fn from(form: SecretForm) -> Self {
        let SecretForm { value, command, expires_at, clear_expiry, note, releasable, keep_previous, probe } =
            form;
        Self {
            value,
            refresh_seconds: command.as_ref().map(|command| command.refresh_seconds),
            inherit: command.as_ref().map(|command| command.inherit.clone()),
            command: command.map(|command| command.words),
            expires_at: if clear_expiry == Some(true) { Some(None) } else { expires_at.map(Some) },
            note,
            releasable,
            keep_previous,
            probe: probe == Some(true),
        }
    }
}

/// Stores a value or a command. With neither, it changes what is said of the stored one.
#[tauri::command]
pub(crate) async fn save_secret(
    brokers: BrokersState<'_>,
    name: String,
    form: SecretForm,
) -> CommandResult<()> {
    check_name(&name)?;
    let saved = brokers.admin().await?.save_secret(&name, SecretValue::from(form)).await;
    saved.map_err(|error| CommandError::in_form(error, FIELDS))?;
    Ok(())
}

/// For after a test, which can change a key's state without an event.
#[tauri::command]
pub(crate) async fn stored_secrets(brokers: BrokersState<'_>) -> CommandResult<Vec<StoredSecret>> {
    Ok(brokers.admin().await?.secrets().await?.secrets)
}

/// What to tell a person who is choosing this passphrase. It refuses nothing.
#[tauri::command]
pub(crate) async fn passphrase_warning(passphrase: Secret) -> CommandResult<Option<String>> {
    let has_outer_space = passphrase.expose().trim() != passphrase.expose();
    let space = has_outer_space.then_some("it starts or ends with a space, which is part of the passphrase");
    Ok(lanyard_api::passphrase_warning(&passphrase).or(space).map(Into::into))
}
