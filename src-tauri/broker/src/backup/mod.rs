//! One sealed file that holds a broker's database and the keys to it.

mod format;
mod restore;

use std::io;

use futures_util::{Stream, StreamExt, stream};
use lanyard_api::{EventType, NewBackup};

use self::format::Sealer;
pub use self::restore::{RestoreError, Restored, restore};
use crate::audit::Entry;
use crate::operations::check_new_passphrase;
use crate::privilege::Grant;
use crate::{Allowed, Broker, Refusal};

/// A backup leaves the machine, where nothing limits the guessing.
const MIN_PASSPHRASE_CHARACTERS: usize = 8;

impl Broker {
    /// The file's bytes, as of one commit. It is in the audit trail before the first of them leaves.
    pub async fn back_up(
        &self,
        caller: &Allowed<Grant>,
        NewBackup { passphrase }: NewBackup,
    ) -> Result<impl Stream<Item = io::Result<Vec<u8>>> + use<>, Refusal> {
        if passphrase.expose().trim().chars().count() < MIN_PASSPHRASE_CHARACTERS {
            return Err(Refusal::invalid(format!(
                "passphrase must have at least {MIN_PASSPHRASE_CHARACTERS} characters"
            ))
            .hint("It alone guards every key in the backup"));
        }
        check_new_passphrase("passphrase", &passphrase)?;
        self.change_as(caller, |draft, _| {
            draft.record(Entry::new(EventType::BackupMade, "an admin took a backup"));
            Ok(())
        })
        .await?;
        let folder = self.core.database.with_file_name(".");
        let copy = self.read_at_length(move |reader| reader.copy(&folder)).await.map_err(|refusal| {
            refusal.hint("Check that the data folder's disk has room for a second copy of the database")
        })?;
        let core = self.core.clone();
        let (head, sealer) = self
            .in_turn(move || Sealer::new(&core.keys, &passphrase, copy).map_err(Refusal::internal))
            .await?;

        let pieces = stream::try_unfold(sealer, |mut sealer| async move {
            tokio::task::spawn_blocking(move || Ok(sealer.next_piece()?.map(|piece| (piece, sealer)))).await?
        });
        Ok(stream::iter([Ok(head)]).chain(pieces))
    }
}
