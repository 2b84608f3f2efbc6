//! Says which backup this is: when and where it was made, and what it holds.

use lanyard_api::{AuditFilter, BackupSummary, EventType, Order};

use crate::commit::Store;

/// `store` is open on a backup's database, in which the newest `backup_made` event is about that backup.
pub(super) async fn summarize(store: &Store) -> BackupSummary {
    let filter = AuditFilter {
        event_type: Some(<&str>::from(EventType::BackupMade).into()),
        order: Some(Order::Desc),
        ..AuditFilter::default()
    };
    // A damaged trail must not stop a restore.
    let page = store.read(move |reader| reader.audit_page(filter, 1, &Default::default())).await.ok();
    let event = page.and_then(|page| page.events.into_iter().next()).map(|event| event.record);
    let event = event.filter(|event| event.event_type == EventType::BackupMade);
    let snapshot = store.snapshot();
    let records = &snapshot.state.records;
    BackupSummary {
        made_at: event.as_ref().map(|event| event.timestamp),
        made_by: event.and_then(|event| event.facts.target),
        gates: records.gates.keys().cloned().collect(),
        secrets: records.secrets.keys().cloned().collect(),
        issuers: records.issuers.keys().cloned().collect(),
    }
}
