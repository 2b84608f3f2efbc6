//! The stream of changes behind `GET /v1/events`.

use std::collections::VecDeque;

use futures_util::Stream;
use lanyard_api::{Change, Remediation};
use tokio::sync::watch;

use super::credentials::credential_view;
use crate::commit::{CommitProgress, Store};
use crate::identity::privilege::Read;
use crate::identity::{Allowed, Verified};
use crate::model::Refusal;

const PAGE: usize = 256;

/// Following changes as they are committed.
pub struct EventStreamOperations {
    pub(crate) store: Store,
}

impl EventStreamOperations {
    /// Changes after the audit event numbered `after`, or from now on, each with the number to resume from.
    ///
    /// They are read from the database as the follower asks for them, so a slow follower costs no memory
    /// and misses nothing. The stream ends with the caller's token.
    pub fn changes(
        &self,
        caller: &Allowed<Read>,
        after: Option<u64>,
    ) -> Result<impl Stream<Item = (u64, Change)> + use<>, Refusal> {
        let progress = self.store.progress();
        let last = progress.borrow().events;
        let position = after.unwrap_or(last);
        if position > last {
            return Err(Refusal::invalid(format!(
                "the stream cannot resume after event {position}: the last is {last}"
            ))
            .hint("The data may have been restored. Read it again, and follow from now"));
        }
        let follower = Follower {
            store: self.store.clone(),
            caller: Verified::clone(caller),
            progress,
            position,
            last_node: (position, i64::MAX),
            switch: None,
            ready: VecDeque::new(),
        };
        Ok(futures_util::stream::unfold(follower, |mut follower| async move {
            Some((follower.next().await?, follower))
        }))
    }
}

struct Follower {
    store: Store,
    caller: Verified,
    progress: watch::Receiver<CommitProgress>,
    /// The last audit event queued. Every node changed up to it was queued before it.
    position: u64,
    last_node: (u64, i64),
    switch: Option<Remediation>,
    ready: VecDeque<(u64, Change)>,
}

impl Follower {
    async fn next(&mut self) -> Option<(u64, Change)> {
        loop {
            if let Some(change) = self.ready.pop_front() {
                return Some(change);
            }
            let last = self.progress.borrow_and_update().events;
            let snapshot = self.store.snapshot();
            self.caller.recheck(&snapshot.state.tree, snapshot.now).ok()?;
            drop(snapshot);

            let switch = self.store.snapshot().switch();
            if self.switch.as_ref() != Some(&switch) {
                self.switch = Some(switch.clone());
                return Some((self.position, Change::Remediation(switch)));
            }
            if self.position < last {
                self.read_page(last.min(self.position + PAGE as u64)).await.ok()?;
            } else {
                self.progress.changed().await.ok()?;
            }
        }
    }

    async fn read_page(&mut self, through: u64) -> Result<(), Refusal> {
        let (position, last_node) = (self.position, self.last_node);
        let nodes = self.store.read(move |reader| reader.nodes_changed(last_node, through, PAGE)).await?;
        for stored in &nodes {
            self.last_node = (stored.changed, stored.position);
            self.ready
                .push_back((position, Change::Credential(Box::new(credential_view(&self.store, stored)))));
        }
        if nodes.len() < PAGE {
            let events = self.store.read(move |reader| reader.events_between(position, through)).await?;
            self.ready
                .extend(events.into_iter().map(|(number, event)| (number, Change::Audit(Box::new(event)))));
            self.position = through;
        }
        Ok(())
    }
}
