use std::path::Path;
use std::time::Duration;

use reqwest::Method;
use tokio::io::AsyncWriteExt;

use crate::{Admin, Error, why_unwritable};
use lanyard_api::{
    AppUsage, AuditVerdict, Explanation, ExplanationQuestion, Inspection, KeyRotation, NewBackup,
    PassphraseChange, RegisteredApp, RotatedKey, Secret, TokenQuestion,
};

/// For work that reads the whole database.
const LONG: Duration = Duration::from_secs(600);

impl Admin {
    /// Spends no use, and leaves no audit event.
    pub async fn inspect(&self, token: Secret) -> Result<Inspection, Error> {
        self.json(self.client.post(&["inspect"], &TokenQuestion { token })).await
    }

    pub async fn explain(&self, id: &str, question: &ExplanationQuestion) -> Result<Explanation, Error> {
        self.json(self.client.post(&["credentials", id, "explain"], question)).await
    }

    pub async fn verify_audit(&self) -> Result<AuditVerdict, Error> {
        self.json(self.get(&["audit", "verify"]).timeout(LONG)).await
    }

    pub async fn app_usage(&self, id: &str) -> Result<AppUsage, Error> {
        self.json(self.get(&["admin", "apps", id, "usage"]).timeout(LONG)).await
    }

    /// Ends the app's tokens and its live launch tokens. Its agents run on.
    pub async fn rotate_app_secret(&self, id: &str) -> Result<RegisteredApp, Error> {
        self.json(self.client.request(Method::POST, &["admin", "apps", id, "secret"])).await
    }

    pub async fn rotate_signing_key(&self, rotation: KeyRotation) -> Result<RotatedKey, Error> {
        self.json(self.client.post(&["admin", "signing-key"], &rotation)).await
    }

    pub async fn change_passphrase(&self, change: &PassphraseChange) -> Result<(), Error> {
        self.send(self.client.request(Method::PUT, &["admin", "passphrase"]).json(change)).await.map(drop)
    }

    /// Makes `file` whole or not at all, and never in place of another. `progress` is told the bytes so far.
    pub async fn back_up(
        &self,
        passphrase: Secret,
        file: &Path,
        mut progress: impl FnMut(u64),
    ) -> Result<u64, Error> {
        let unwritable = |error: std::io::Error| Error::Unsendable(why_unwritable(file, &error));
        if tokio::fs::symlink_metadata(file).await.is_ok() {
            return Err(Error::Unsendable(format!("{} exists already. Choose another name", file.display())));
        }
        let folder = file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let (part, part_path) = tempfile::NamedTempFile::new_in(folder).map_err(unwritable)?.into_parts();
        let mut part = tokio::fs::File::from_std(part);

        let mut response = self
            .send(self.client.post(&["admin", "backup"], &NewBackup { passphrase }).timeout(LONG))
            .await?;
        let mut length = 0;
        while let Some(chunk) = response.chunk().await.map_err(|error| self.client.unreachable(&error))? {
            part.write_all(&chunk).await.map_err(unwritable)?;
            length += chunk.len() as u64;
            progress(length);
        }
        part.flush().await.map_err(unwritable)?;
        part.sync_all().await.map_err(unwritable)?;
        part_path.persist_noclobber(file).map_err(|error| unwritable(error.error))?;
        Ok(length)
    }
}
