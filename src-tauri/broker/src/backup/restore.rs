//! Restores a backup into a data folder that no broker has open.

use std::fs::{self, File};
use std::io::{self, BufReader};
use std::path::{Path, PathBuf};

use lanyard_api::{App, AuditFault, BackupSummary, EventType, KeyRotation, Secret, Time};
use tempfile::TempDir;

use super::format::unseal;
use super::summary::summarize;
use crate::commit::{Draft, Revoking, Store};
use crate::db::{Database, Folder, OpenError, SCRATCH_PREFIX, keep_private, sync_folder};
use crate::model::{AuditEntry, Clock, Config, Refusal, Selector, StateChange};
use crate::operations::{forget_secrets_of_people, replace_signing_key, replace_storage_secret};
use crate::vault::{Unlock, seal_vault};

/// What a restore brought back.
pub struct Restored {
    /// Which backup it was.
    pub summary: BackupSummary,
    /// They and their secrets are as they were then, even if one was deregistered or rotated since.
    pub apps: Vec<App>,
    /// The people, by name. None of them has a secret any more.
    pub people: Vec<String>,
    /// How many credentials were live in the backup.
    pub ended: usize,
    /// The first fault in the backup's audit trail, which is restored as it was.
    pub audit_fault: Option<AuditFault>,
    /// The folder that holds the database that was there before.
    pub replaced: Option<PathBuf>,
}

/// Why a backup was not restored. Each message names the next step.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "each message says what its variant means")]
pub enum RestoreError {
    #[error("the backup cannot be read: {0}")]
    Unreadable(io::Error),
    #[error("this file is not a Lanyard backup. Give one that `lanyard backup` or the window made")]
    NotABackup,
    #[error("this backup was made by a newer version of Lanyard. Upgrade Lanyard to restore it")]
    Newer,
    #[error("the passphrase is wrong for this backup. Nothing was changed; try again")]
    WrongPassphrase,
    #[error(
        "this backup is damaged or cut short. Nothing was changed; copy it again as a binary file, or use another"
    )]
    Damaged,
    #[error("{} holds data already. Pass --replace to set that aside, or choose another --data-dir", .0.display())]
    Occupied(PathBuf),
    #[error("the data folder cannot be written: {0}. Check that its disk has room")]
    Unwritable(#[from] io::Error),
    #[error(transparent)]
    Open(#[from] OpenError),
}

/// The folder to restore into. What its claim made goes again if the restore is refused.
struct Destination {
    folder: Folder,
    made: Vec<PathBuf>,
}

impl Drop for Destination {
    fn drop(&mut self) {
        if self.folder.holds_data().is_ok_and(|holds_data| !holds_data) {
            for path in &self.made {
                let _ = fs::remove_file(path).or_else(|_| fs::remove_dir(path));
            }
        }
    }
}

/// Makes the database ready beside the old one, and only then swaps it in, with one rename.
pub async fn restore(
    backup: PathBuf,
    passphrase: Secret,
    data_dir: PathBuf,
    may_replace: bool,
    config: Config,
    unlock: Unlock,
) -> Result<Restored, RestoreError> {
    let stage = move || stage(&backup, &passphrase, &data_dir, may_replace, config, &unlock);
    let (destination, staging, store) =
        tokio::task::spawn_blocking(stage).await.map_err(OpenError::failed)??;
    let summary = summarize(&store).await;
    let outcome = async {
        let keys = store.clone();
        let verdict = store.read(move |reader| reader.verify_audit(keys.keys())).await?;
        let (apps, people, revoking) = store.commit_urgently(end_earlier_credentials).await?;
        Ok::<_, Refusal>((apps, people, store.count(revoking).await?, verdict.first_fault))
    };
    let outcome = outcome.await;
    store.close().await;
    drop(store);
    let (apps, people, ended, audit_fault) = outcome.map_err(|refusal| io::Error::other(refusal.detail))?;
    let replaced = tokio::task::spawn_blocking(move || swap(destination, staging))
        .await
        .map_err(OpenError::failed)??;
    Ok(Restored { summary, apps, people, ended, audit_fault, replaced })
}

/// What [`restore`] would bring back. It restores into a scratch folder, so a broker may have `data_dir` open.
pub async fn examine_backup(
    backup: PathBuf,
    passphrase: Secret,
    data_dir: &Path,
    config: Config,
) -> Result<Restored, RestoreError> {
    // A damaged folder may have been moved away.
    let parent = if data_dir.is_dir() { data_dir.into() } else { std::env::temp_dir() };
    let scratch = TempDir::with_prefix_in(SCRATCH_PREFIX, parent)?;
    let unlock = Unlock::by(passphrase.clone());
    let restored = restore(backup, passphrase, scratch.path().into(), false, config, unlock).await;
    tokio::task::spawn_blocking(|| drop(scratch)).await.map_err(OpenError::failed)?;
    restored
}

fn stage(
    backup: &Path,
    passphrase: &Secret,
    data_dir: &Path,
    may_replace: bool,
    config: Config,
    unlock: &Unlock,
) -> Result<(Destination, TempDir, Store), RestoreError> {
    let backup = BufReader::new(File::open(backup).map_err(RestoreError::Unreadable)?);
    let destination =
        Destination { made: Folder::missing_for_claim(data_dir), folder: Folder::claim(data_dir)? };
    if destination.folder.holds_data()? && !may_replace {
        return Err(RestoreError::Occupied(data_dir.into()));
    }
    let staging = TempDir::with_prefix_in(SCRATCH_PREFIX, data_dir)?;
    let staged = Folder::claim(staging.path())?;
    let database = staged.database();
    let keys = {
        let mut file = File::options().write(true).open(&database)?;
        let keys = unseal(backup, passphrase, &mut file)?;
        file.sync_all()?;
        keys
    };
    let unusable = |error| match error {
        OpenError::NewerData { .. } => RestoreError::Newer,
        other => other.into(),
    };
    let opened = Database::open(staged).map_err(|error| unusable(OpenError::of(error, &database)))?;
    let vault = seal_vault(&keys, unlock).map_err(OpenError::from)?;
    let store = Store::start(opened, keys, &vault, config, Clock::new(Time::now), Box::new(|_, _| ()))
        .map_err(unusable)?;
    Ok((destination, staging, store))
}

/// The backup knows of no revocation made after it, so nothing that was issued before now may be believed.
fn end_earlier_credentials(draft: &mut Draft<'_>) -> Result<(Vec<App>, Vec<String>, Revoking), Refusal> {
    replace_signing_key(draft, KeyRotation { end_tokens: true })?;
    replace_storage_secret(draft)?;
    draft.apply(StateChange::SetAdminSecret(None));
    // Somebody who was removed since, or whose secret had leaked, must not be let in again.
    let people = forget_secrets_of_people(draft);
    let detail = "this data was restored from a backup, with new signing keys and no admin secret";
    let revoking = draft.revoke(
        Selector::All { with_admin_tokens: true },
        AuditEntry::new(EventType::BackupRestored, detail),
    )?;
    let apps = draft.tree().apps().filter(|app| app.ended.is_none());
    Ok((apps.filter_map(|app| app.app_view(draft.tree())).collect(), people, revoking))
}

fn swap(destination: Destination, staging: TempDir) -> io::Result<Option<PathBuf>> {
    let folder = &destination.folder;
    let database = folder.database();
    let staged = staging.path().join(database.file_name().unwrap_or_default());
    Database::checkpoint_closed(&staged);
    // The journal holds the ending of every credential. Without it, the database would bring them back.
    if fs::metadata(staged.with_extension("db-wal")).is_ok_and(|journal| journal.len() > 0) {
        return Err(io::Error::other("the restored database could not be finished"));
    }
    let replaced = folder.holds_data()?.then(|| set_aside(folder)).transpose()?;
    // So that a crash before the rename leaves the old database whole.
    Database::checkpoint_closed(&database);
    // Only a damaged database still has these, and they must not be applied to the new one.
    for journal in ["db-wal", "db-shm"].map(|extension| database.with_extension(extension)) {
        if journal.try_exists()? {
            fs::remove_file(journal)?;
        }
    }
    folder.forget_saved()?;
    fs::rename(staged, &database)?;
    sync_folder(folder.path())?;
    Ok(replaced)
}

/// Copies the database and its journal as they are: they may be damaged, or of a newer format.
fn set_aside(folder: &Folder) -> io::Result<PathBuf> {
    let kept = TempDir::with_prefix_in(format!("replaced-{}-", Time::now().seconds()), folder.path())?;
    keep_private(kept.path(), 0o700)?;
    for file in [folder.database(), folder.database().with_extension("db-wal")] {
        if file.try_exists()? {
            let copy = kept.path().join(file.file_name().unwrap_or_default());
            fs::copy(&file, &copy)?;
            File::options().write(true).open(copy)?.sync_all()?;
        }
    }
    sync_folder(kept.path())?;
    sync_folder(folder.path())?;
    Ok(kept.keep())
}
