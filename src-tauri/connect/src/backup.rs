//! Backups of config files. They go in the data folder, since one beside the file could end up in a dotfiles
//! repository.

use std::path::{Path, PathBuf};

use jiff::Timestamp;
use lanyard_client::Admin;
use strum::VariantArray;

use crate::file::{FileSnapshot, blocking, files_in};
use crate::sealing::{Sealer, is_sealed, unseal};
use crate::{Error, McpClient};

/// Per client.
const MAX_BACKUPS: usize = 10;
const SEALED: &str = "sealed";

/// The config file that the backup at `path` is a copy of, whether it is sealed or not.
pub async fn open_backup(admin: &Admin, path: &Path) -> Result<Vec<u8>, Error> {
    let (name, path) = (path.display().to_string(), path.to_owned());
    match blocking(move || FileSnapshot::take(&path)).await?.bytes {
        Some(bytes) if is_sealed(&bytes) => unseal(admin, &bytes, &name).await,
        Some(bytes) => Ok(bytes),
        None => Err(Error::Refused(format!("there is no file {name}"))),
    }
}

pub(crate) fn folder(data_dir: &Path, client: McpClient) -> PathBuf {
    data_dir.join("backups").join(client.id())
}

/// The name is a timestamp, so backups sort by age.
pub(crate) fn new_path(data_dir: &Path, client: McpClient, file: &Path, is_sealed: bool) -> PathBuf {
    let extension = file.extension().unwrap_or_default().display();
    let name = format!("{}.{extension}", Timestamp::now().strftime("%Y%m%dT%H%M%S%.6fZ"));
    let path = folder(data_dir, client).join(name);
    if is_sealed { path.with_added_extension(SEALED) } else { path }
}

/// Deletes all but the newest [`MAX_BACKUPS`]. It blocks.
pub(crate) fn prune(newest: &Path) {
    let older = files_in(crate::file::folder_of(newest)).into_iter().filter(|path| path != newest);
    for path in older.rev().skip(MAX_BACKUPS - 1) {
        // A file that cannot be deleted is tried again next time.
        let _ = std::fs::remove_file(path);
    }
}

/// Seals every client's plain backups, since any of them may hold a key that has just been imported. It blocks.
pub(crate) fn seal_all(data_dir: &Path, sealer: &Sealer) {
    let seal = |path: &Path| {
        let plain = FileSnapshot::take(path)?;
        let sealed = plain.bytes.as_deref().map(|bytes| sealer.seal(bytes)).transpose()?;
        FileSnapshot::take(&path.with_added_extension(SEALED))?.replace(sealed)?;
        plain.replace(None)
    };
    for path in all(data_dir).filter(|path| !has_sealed_name(path)) {
        // One that stays plain is named among the plain copies, if it holds a key.
        let _ = seal(&path);
    }
}

/// It blocks.
pub(crate) fn any_is_sealed(data_dir: &Path) -> bool {
    all(data_dir).any(|path| has_sealed_name(&path))
}

fn all(data_dir: &Path) -> impl Iterator<Item = PathBuf> {
    McpClient::VARIANTS.iter().flat_map(|&client| files_in(&folder(data_dir, client)))
}

fn has_sealed_name(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == SEALED)
}
