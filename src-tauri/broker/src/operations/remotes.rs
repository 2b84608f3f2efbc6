//! Other brokers that the window signs in to. No route leads here: only the process that holds this broker.

use std::sync::Arc;

use lanyard_api::{EventType, Name};

use crate::commit::{Draft, Store};
use crate::model::{AuditEntry, RecordKind, Refusal, Remote, VaultRecord};

/// The remote brokers in one vault, by name.
#[derive(Clone)]
pub struct Remotes {
    pub(crate) store: Store,
}

impl Remotes {
    /// Each with its admin secret.
    pub fn list(&self) -> Vec<(String, Arc<Remote>)> {
        self.store.snapshot().state.records.remotes.clone().into_iter().collect()
    }

    /// Replaces any of that name.
    pub async fn save(&self, name: Name, remote: Remote) -> Result<(), Refusal> {
        let save = move |draft: &mut Draft<'_>| {
            draft.put_record(name.as_str(), VaultRecord::Remote(remote.into()))?;
            draft.record(
                AuditEntry::new(EventType::RemoteSaved, format!("the remote broker {name} was saved"))
                    .target(name.as_str()),
            );
            Ok(())
        };
        self.store.commit(save).await
    }

    /// Forgets the broker and its admin secret.
    pub async fn remove(&self, name: String) -> Result<(), Refusal> {
        self.store
            .commit(move |draft| {
                draft.remove_record(RecordKind::Remote, &name)?;
                draft.record(
                    AuditEntry::new(
                        EventType::RemoteRemoved,
                        format!("the remote broker {name} was removed"),
                    )
                    .target(&name),
                );
                Ok(())
            })
            .await
    }
}
