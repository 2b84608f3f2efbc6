//! The admin secret, keys, backups, and how the window sits on the desktop.

use std::path::{Path, PathBuf};

use lanyard_api::{App, BackupSummary, PassphraseChange, Secret};
use lanyard_broker::{RestoreError, Restored};
use lanyard_client::Error;
use serde::Serialize;
use tauri::{Manager, State, WebviewWindow};
use ts_rs::TS;

use super::{BrokersState, CommandResult};
use crate::autostart::LoginEntry;
use crate::command_error::{CommandError, FormField};
use crate::feed::PageFeed;
use crate::secret_holder::{HeldSecret, SecretHolder};
use crate::session::BrokerKind;
use crate::snippet::SecretPurpose;
use crate::tray::Tray;

#[derive(Serialize, TS)]
pub(crate) struct BackupContents {
    summary: BackupSummary,
    apps: Vec<App>,
    people: Vec<String>,
    /// How many credentials were live in it.
    ended: usize,
    audit_fault: Option<String>,
    /// Where the data that it replaced was set aside.
    replaced: Option<String>,
}

#[derive(Serialize, TS)]
pub(crate) struct DesktopIntegration {
    tray_is_visible: bool,
    /// Null where Lanyard cannot arrange it.
    starts_at_login: Option<bool>,
}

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
    let (link, change) = (brokers.session().await?, PassphraseChange { current, new: next });
    link.admin.change_passphrase(&change).await.map_err(|error| match &error {
        Error::Refused(problem) if problem.detail.starts_with("new ") => {
            CommandError::in_form(error, &[("new", FormField::Passphrase, "it")])
        }
        _ if error.status() == Some(400) => FormField::Secret.error(error),
        _ => error.into(),
    })?;
    if link.kind == BrokerKind::Embedded {
        brokers.embedded.note_passphrase(change.new).await?;
    }
    Ok(())
}

#[tauri::command]
pub(crate) async fn suggest_backup_file(window: WebviewWindow) -> CommandResult<String> {
    let folder =
        window.path().document_dir().or_else(|_| window.path().home_dir()).map_err(CommandError::new)?;
    let name = jiff::ZonedDateTime::now().strftime("lanyard-%Y-%m-%d-%H%M.backup").to_string();
    Ok(folder.join(name).display().to_string())
}

/// Opens the system's file chooser: for a new file named `like`, or without it for one that exists.
#[tauri::command]
pub(crate) async fn browse_for_backup(like: Option<PathBuf>) -> CommandResult<Option<String>> {
    let mut chooser = rfd::AsyncFileDialog::new();
    let chosen = match &like {
        Some(new) => {
            if let (Some(folder), Some(name)) = (new.parent(), new.file_name()) {
                chooser = chooser.set_directory(folder).set_file_name(name.to_string_lossy());
            }
            chooser.set_title("Save a backup").save_file().await
        }
        None => chooser.set_title("Choose a backup").pick_file().await,
    };
    Ok(chosen.map(|file| file.path().display().to_string()))
}

/// Returns the file's length, and the first fault in its audit trail.
#[tauri::command]
pub(crate) async fn back_up(
    brokers: BrokersState<'_>,
    file: String,
    passphrase: Secret,
) -> CommandResult<(u64, Option<String>)> {
    let made = brokers.admin().await?.back_up(passphrase, &parse_path(&file)?, drop).await;
    made.map(|saved| (saved.bytes, saved.audit_fault)).map_err(|error| match error {
        Error::Unsendable(_) => FormField::File.error(error),
        _ if error.status() == Some(400) => FormField::Passphrase.error(error),
        _ => error.into(),
    })
}

/// Changes nothing.
#[tauri::command]
pub(crate) async fn examine_backup(
    brokers: BrokersState<'_>,
    file: String,
    passphrase: Secret,
) -> CommandResult<BackupContents> {
    Ok(brokers.embedded.try_restoring(backup_at(&file).await?, passphrase).await?.into())
}

/// Always this computer's data. It stops the feed, so the page then follows again.
#[tauri::command]
pub(crate) async fn restore_backup(
    brokers: BrokersState<'_>,
    feed: State<'_, PageFeed>,
    file: String,
    passphrase: Secret,
) -> CommandResult<BackupContents> {
    let backup = backup_at(&file).await?;
    feed.stop().await;
    Ok(brokers.embedded.restore(backup, passphrase).await?.into())
}

#[tauri::command]
pub(crate) async fn desktop_integration(
    brokers: BrokersState<'_>,
    tray: State<'_, Tray>,
) -> CommandResult<DesktopIntegration> {
    let starts_at_login = match LoginEntry::new(&brokers.embedded.flags) {
        Some(entry) => Some(entry.is_on().await),
        None => None,
    };
    Ok(DesktopIntegration { tray_is_visible: tray.is_visible().await, starts_at_login })
}

#[tauri::command]
pub(crate) async fn start_at_login(brokers: BrokersState<'_>, on: bool) -> CommandResult<()> {
    let entry = LoginEntry::new(&brokers.embedded.flags);
    entry.ok_or_else(|| CommandError::new("Lanyard cannot arrange that on this system"))?.turn(on).await
}

/// Opening a pipe or a device could hang.
async fn backup_at(text: &str) -> CommandResult<PathBuf> {
    let path = parse_path(text)?;
    let is_file = tokio::fs::metadata(&path).await.is_ok_and(|found| found.is_file());
    is_file.then_some(path).ok_or_else(|| FormField::File.error("there is no such file"))
}

pub(super) fn parse_path(text: &str) -> CommandResult<PathBuf> {
    let typed = Path::new(text.trim());
    let path = match (typed.strip_prefix("~"), std::env::home_dir()) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => typed.into(),
    };
    path.is_absolute().then_some(path).ok_or_else(|| FormField::File.error("give the file's full path"))
}

impl From<Restored> for BackupContents {
    fn from(Restored { summary, apps, people, ended, audit_fault, replaced }: Restored) -> Self {
        Self {
            summary,
            apps,
            people,
            ended,
            audit_fault: audit_fault.map(|fault| fault.to_string()),
            replaced: replaced.map(|folder| folder.display().to_string()),
        }
    }
}

impl From<RestoreError> for CommandError {
    fn from(error: RestoreError) -> Self {
        use RestoreError::*;
        match error {
            WrongPassphrase => FormField::Passphrase.error(error),
            Unreadable(_) | NotABackup | Newer | Damaged => FormField::File.error(error),
            _ => Self::new(error),
        }
    }
}
