//! Downloads a backup into a file.

use std::path::Path;
use std::time::Duration;

use lanyard_api::{AUDIT_FAULT_HEADER, NewBackup, Secret};
use tokio::io::AsyncWriteExt;

use crate::{Admin, Error, why_unwritable};

/// The broker reads its whole database first.
const TIMEOUT: Duration = Duration::from_secs(600);

/// A backup that was saved.
pub struct SavedBackup {
    /// The file's length.
    pub bytes: u64,
    /// The first fault in its audit trail, in the broker's words.
    pub audit_fault: Option<String>,
}

impl Admin {
    /// Makes `file` whole or not at all, and never in place of another. `progress` is told the bytes so far.
    pub async fn back_up(
        &self,
        passphrase: Secret,
        file: &Path,
        mut progress: impl FnMut(u64),
    ) -> Result<SavedBackup, Error> {
        let unwritable = |error: std::io::Error| Error::Unsendable(why_unwritable(file, &error));
        if tokio::fs::symlink_metadata(file).await.is_ok() {
            return Err(Error::Unsendable(format!("{} exists already. Choose another name", file.display())));
        }
        let folder = file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let (part, part_path) = tempfile::NamedTempFile::new_in(folder).map_err(unwritable)?.into_parts();
        let mut part = tokio::fs::File::from_std(part);

        let mut response = self
            .send(self.client.post(&["admin", "backup"], &NewBackup { passphrase }).await?.timeout(TIMEOUT))
            .await?;
        let audit_fault =
            response.headers().get(AUDIT_FAULT_HEADER).and_then(|fault| fault.to_str().ok()).map(Into::into);
        let mut length = 0;
        while let Some(chunk) = response.chunk().await.map_err(|error| self.client.unreachable(&error))? {
            part.write_all(&chunk).await.map_err(unwritable)?;
            length += chunk.len() as u64;
            progress(length);
        }
        part.flush().await.map_err(unwritable)?;
        part.sync_all().await.map_err(unwritable)?;
        part_path.persist_noclobber(file).map_err(|error| unwritable(error.error))?;
        Ok(SavedBackup { bytes: length, audit_fault })
    }
}
