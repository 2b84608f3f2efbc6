//! Making, examining and restoring a backup.

use std::path::PathBuf;

use lanyard_api::{App, BackupSummary, Secret};
use lanyard_broker::{RestoreError, Restored};
use lanyard_client::Error;
use serde::Serialize;
use tauri::{Manager, State, WebviewWindow};
use ts_rs::TS;

use super::{BrokersState, CommandResult, parse_path};
use crate::command_error::{CommandError, FormField};
use crate::feed::PageFeed;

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

/// Opening a pipe or a device could hang.
async fn backup_at(text: &str) -> CommandResult<PathBuf> {
    let path = parse_path(text)?;
    let is_file = tokio::fs::metadata(&path).await.is_ok_and(|found| found.is_file());
    is_file.then_some(path).ok_or_else(|| FormField::File.error("there is no such file"))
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
