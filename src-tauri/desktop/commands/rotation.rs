//! Replacing the admin secret and the passphrase.

use lanyard_api::{PassphraseChange, Secret};
use lanyard_client::Error;
use tauri::State;

use super::{BrokersState, CommandResult};
use crate::command_error::{CommandError, FormField};
use crate::feed::PageFeed;
use crate::secret_holder::{HeldSecret, SecretHolder};
use crate::session::BrokerKind;
use crate::snippet::SecretPurpose;

/// On a remote broker it stops the feed, which signs in with the old secret. The page then follows again.
#[tauri::command]
pub(crate) async fn make_admin_secret(
    brokers: BrokersState<'_>,
    feed: State<'_, PageFeed>,
    secret_holder: State<'_, SecretHolder>,
) -> CommandResult<HeldSecret> {
    let (remote, admin) = (brokers.remote_name().await, brokers.admin().await?);
    if remote.is_some() {
        feed.stop().await;
    }
    let secret = admin.make_admin_secret().await.map_err(CommandError::of_new_secret)?.secret;
    // The old one is gone, so the person must get the new one even if the vault will not take it.
    if let Some(name) = remote
        && let Err(failure) = brokers.adopt_admin_secret(&name, secret.clone()).await
    {
        tracing::warn!("the window could not sign in with the new admin secret: {failure:?}");
    }
    Ok(secret_holder.hold(None, SecretPurpose::AdminSecret, secret).await)
}

#[tauri::command]
pub(crate) async fn change_passphrase(
    brokers: BrokersState<'_>,
    current: Secret,
    next: Secret,
) -> CommandResult<()> {
    if next.expose().trim().is_empty() {
        return Err(FormField::Passphrase.error("type a new passphrase"));
    }
    let (session, change) = (brokers.session().await?, PassphraseChange { current, new: next });
    session.admin.change_passphrase(&change).await.map_err(|error| match &error {
        Error::Refused(problem) if problem.detail.starts_with("new ") => {
            CommandError::in_form(error, &[("new", FormField::Passphrase, "it")])
        }
        _ if error.status() == Some(400) => FormField::Secret.error(error),
        _ => error.into(),
    })?;
    if session.kind == BrokerKind::Embedded {
        brokers.embedded.note_passphrase(change.new).await?;
    }
    Ok(())
}
