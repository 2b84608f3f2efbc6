//! Moves the keys of a `.env` file into the vault, and puts references in their places.

mod plan;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::io::{self, ErrorKind};
use std::path::Path;

use lanyard_api::{NO_VERSION, SecretValue};
use lanyard_client::Admin;

use self::plan::FoundKey;
pub use self::plan::{EnvChoices, EnvLine, EnvPlan, EnvRole};
use crate::file::{FileSnapshot, blocking};
use crate::{Error, decode};

/// As for any text that the command line reads.
const MAX_BYTES: usize = 1 << 20;

/// An import that is ready to be applied. It holds the keys, and its [`EnvPlan`] holds no value at all.
pub struct EnvImport {
    file: FileSnapshot,
    rewritten: Vec<u8>,
    keys: Vec<FoundKey>,
    plan: EnvPlan,
}

impl EnvImport {
    /// Reads the file, and changes nothing.
    pub async fn prepare(admin: &Admin, path: &Path, choices: EnvChoices) -> Result<Self, Error> {
        let stored = stored_names(admin).await?;
        let path =
            std::path::absolute(path).map_err(|cause| Error::Unreadable { path: path.into(), cause })?;
        blocking(move || Self::read(&path, &stored, &choices)).await
    }

    /// What a person is shown.
    pub fn plan(&self) -> &EnvPlan {
        &self.plan
    }

    /// Stores the keys, and with `rewrite` takes them out of the file. If a step fails, all is undone.
    ///
    /// Returns the names of the new secrets. A key whose name is taken is stored only if the file is to refer to it.
    pub async fn apply(self, admin: &Admin, rewrite: bool) -> Result<Vec<String>, Error> {
        let Self { file, rewritten, mut keys, .. } = self;
        keys.retain(|key| rewrite || !key.is_name_taken);
        let rewrite = rewrite && !keys.is_empty();
        let file = blocking(move || {
            file.check_unchanged()?;
            if rewrite { file.check_writable().map(|()| file) } else { Ok(file) }
        });
        let file = file.await?;
        // An older broker ignores the condition on each save.
        let taken = stored_names(admin).await?;
        if let Some(key) = keys.iter().find(|key| taken.contains(&key.secret)) {
            return Err(Error::Changed(format!("the secret {}", key.secret)));
        }

        let mut stored = Vec::new();
        let outcome = async {
            for FoundKey { secret, value, releasable, .. } in keys {
                let value = SecretValue { releasable: releasable.then_some(true), ..value.into() };
                admin.if_version(Some(NO_VERSION)).save_secret(&secret, value).await?;
                stored.push(secret);
            }
            if rewrite {
                blocking(move || file.replace(Some(rewritten))).await?;
            }
            Ok(())
        };
        match outcome.await {
            Ok(()) => Ok(stored),
            Err(cause) => Err(undo(admin, stored, cause).await),
        }
    }

    fn read(path: &Path, stored: &BTreeSet<String>, choices: &EnvChoices) -> Result<Self, Error> {
        let file = FileSnapshot::take(path)?;
        let unreadable = |cause| Error::Unreadable { path: path.into(), cause };
        let bytes = file.bytes.as_deref();
        let bytes =
            bytes.ok_or_else(|| unreadable(io::Error::new(ErrorKind::NotFound, "there is no such file")))?;
        if bytes.len() > MAX_BYTES {
            return Err(unreadable(io::Error::other("it is larger than the limit of 1 MiB")));
        }
        let malformed = |fault| Error::Malformed { source_name: path.display().to_string(), fault };
        let (text, encoding) = decode(bytes).map_err(malformed)?;
        let parsed = crate::EnvFile::parse(&text).map_err(malformed)?;
        let (plan, keys, rewritten) = plan::make(&text, &parsed, stored, choices)?;
        Ok(Self { rewritten: encoding.encode(&rewritten), file, keys, plan })
    }
}

async fn stored_names(admin: &Admin) -> Result<BTreeSet<String>, Error> {
    Ok(admin.secrets().await?.secrets.into_iter().map(|secret| secret.name).collect())
}

async fn undo(admin: &Admin, stored: Vec<String>, cause: Error) -> Error {
    let (mut left, mut is_reachable) = (Vec::new(), true);
    for secret in stored {
        // Each further try would wait as long.
        is_reachable = is_reachable && admin.remove_secret(&secret).await.is_ok();
        left.extend((!is_reachable).then(|| format!("the secret {secret}")));
    }
    if left.is_empty() { cause } else { Error::Unfinished { cause: cause.into(), left } }
}
