//! Makes a backup of a running broker.

use std::io;
use std::path::{Path, absolute};

use futures_util::{Stream, StreamExt, stream};
use lanyard_api::{AuditFault, EventType, NewBackup};

use super::format::BackupWriter;
use crate::commit::Store;
use crate::identity::Allowed;
use crate::identity::privilege::Grant;
use crate::model::{AuditEntry, Refusal};
use crate::operations::check_new_passphrase;

/// A backup leaves the machine, where nothing limits the guessing.
const MIN_PASSPHRASE_CHARACTERS: usize = 8;

/// Making backups.
pub struct BackupOperations {
    pub(crate) store: Store,
}

impl BackupOperations {
    /// The file's bytes, as of one commit. It is in the audit trail before the first of them leaves.
    ///
    /// A damaged audit trail is backed up as it is, and its first fault is returned.
    pub async fn back_up(
        &self,
        caller: &Allowed<Grant>,
        NewBackup { passphrase }: NewBackup,
    ) -> Result<(impl Stream<Item = io::Result<Vec<u8>>> + use<>, Option<AuditFault>), Refusal> {
        if passphrase.expose().trim().chars().count() < MIN_PASSPHRASE_CHARACTERS {
            return Err(Refusal::invalid(format!(
                "passphrase must have at least {MIN_PASSPHRASE_CHARACTERS} characters"
            ))
            .hint("It alone guards every key in the backup"));
        }
        check_new_passphrase("passphrase", &passphrase)?;
        let store = self.store.clone();
        let fault = self.store.long_read(move |reader| reader.verify_audit(store.keys())).await?.first_fault;
        let warning =
            fault.as_ref().map(|fault| format!(", of an audit trail in which {fault}")).unwrap_or_default();
        let origin = origin(self.store.database_file());
        caller
            .commit(&self.store, move |draft, _| {
                draft.record(
                    AuditEntry::new(EventType::BackupMade, format!("{} took a backup{warning}", draft.who()))
                        .target(&origin),
                );
                Ok(())
            })
            .await?;
        let folder = self.store.database_file().with_file_name(".");
        let copy = self.store.long_read(move |reader| reader.copy(&folder)).await.map_err(|refusal| {
            refusal.hint("Check that the data folder's disk has room for a second copy of the database")
        })?;
        let store = self.store.clone();
        let (head, writer) = self
            .store
            .run_exclusively(move || {
                BackupWriter::new(store.keys(), &passphrase, copy).map_err(Refusal::internal)
            })
            .await?;

        let chunks = stream::try_unfold(writer, |mut writer| async move {
            tokio::task::spawn_blocking(move || Ok(writer.next_chunk()?.map(|chunk| (chunk, writer)))).await?
        });
        Ok((stream::iter([Ok(head)]).chain(chunks), fault))
    }
}

/// Which broker this is, for whoever restores the backup: its data folder and its computer.
fn origin(database: &Path) -> String {
    let database = absolute(database).unwrap_or_else(|_| database.into());
    format!(
        "{} on {}",
        database.parent().unwrap_or(&database).display(),
        gethostname::gethostname().display()
    )
}
