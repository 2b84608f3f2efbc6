//! Restores a backup with the settings that a start would use.

use std::path::PathBuf;

use lanyard_api::Secret;
use lanyard_broker::{RestoreError, Restored};

use crate::Settings;

/// Puts a backup in the data folder of `settings`, which no broker may have open.
///
/// The folder's new key goes where a new folder's would: under `settings.passphrase`, or else in the keyring.
pub async fn restore(
    settings: &Settings,
    backup: PathBuf,
    passphrase: Secret,
    may_replace: bool,
) -> Result<Restored, RestoreError> {
    let (data_dir, config) = (settings.data_dir.clone(), settings.broker.clone());
    lanyard_broker::restore(backup, passphrase, data_dir, may_replace, config, settings.unlock()).await
}

/// What [`restore`] would bring back. It changes nothing, so a broker may be running.
pub async fn examine_backup(
    settings: &Settings,
    backup: PathBuf,
    passphrase: Secret,
) -> Result<Restored, RestoreError> {
    lanyard_broker::examine_backup(backup, passphrase, &settings.data_dir, settings.broker.clone()).await
}
