//! Hands out old audit events for an archive, checks an archive, and removes what one holds.

use lanyard_api::{ArchiveFilter, ArchiveLines, ArchivePage, ArchiveVerdict, Archived, AuditLink, EventType};
use lanyard_policy::Reason;

use super::audit::AuditOperations;
use crate::commit::run_blocking;
use crate::db::verify_archive;
use crate::identity::Allowed;
use crate::identity::privilege::{Audit, Grant};
use crate::model::{AuditEntry, Refusal, StateChange, Subtree};

impl AuditOperations {
    /// The next lines of an archive.
    pub async fn archive_page(
        &self,
        _: &Allowed<Audit>,
        ArchiveFilter { before, after }: ArchiveFilter,
    ) -> Result<ArchivePage, Refusal> {
        self.store
            .read_calls(&Subtree::Whole, move |reader, keys| reader.archive_page(before, after, keys))
            .await
    }

    /// Checks lines of an archive by their keyed hashes. The events need no longer be in the database.
    pub async fn verify_archive(
        &self,
        _: &Allowed<Audit>,
        ArchiveLines { lines, follows }: ArchiveLines,
    ) -> Result<ArchiveVerdict, Refusal> {
        let store = self.store.clone();
        run_blocking(move || {
            let verdict = verify_archive(&lines, follows, store.keys()).filter(|_| !lines.is_empty());
            verdict.ok_or_else(|| {
                Refusal::invalid("the first line is not an archived audit event")
                    .hint("Give a file that `lanyard audit archive` wrote")
            })
        })
        .await
    }

    /// Removes the events up to `last`. The rest keep their numbers, and still verify.
    pub async fn remove_archived(
        &self,
        caller: &Allowed<Grant>,
        last: AuditLink,
    ) -> Result<Archived, Refusal> {
        let asked = last.clone();
        let found = self
            .store
            .read_calls(&Subtree::Whole, move |reader, keys| reader.unarchived(&asked, keys))
            .await?;
        let (hash, count) = found.ok_or_else(|| {
            Refusal::new(
                Reason::Conflict,
                "the audit trail has no event with this number and hash, so nothing was removed",
            )
            .hint("It may have been archived already")
        })?;
        let AuditLink { number, hash: last_hash } = last.clone();
        let archiving = caller.commit(&self.store, move |draft, _| {
            draft.apply(StateChange::ArchiveEvents { number, hash });
            let entry = AuditEntry::new(
                EventType::AuditArchived,
                format!("{} moved {count} events, up to number {number}, to an archive", draft.who()),
            );
            draft.record(entry.count(count as usize).with(|facts| facts.last_hash = Some(last_hash)));
            Ok(())
        });
        archiving.await?;
        self.prune_archived().await;
        Ok(Archived { count, last })
    }

    /// Deletes archived events a few at a time. What a failure or a stop leaves is deleted by a later call.
    pub(crate) async fn prune_archived(&self) {
        while self
            .store
            .read_calls(&Subtree::Whole, |reader, keys| reader.has_archived_events(keys))
            .await
            .unwrap_or(false)
        {
            if self.store.apply(StateChange::PruneEvents).await.is_err() {
                return;
            }
        }
    }
}
