//! The stream of changes behind `GET /v1/events`.

use std::collections::VecDeque;

use futures_util::Stream;
use lanyard_api::{Change, Remediation};
use tokio::sync::watch;

use super::audit::hide_others_apps;
use super::credentials::credential_view;
use crate::commit::{CommitProgress, Store};
use crate::identity::privilege::View;
use crate::identity::{Allowed, Verified};
use crate::model::{Refusal, Subtree};

const PAGE: usize = 256;

/// Following changes as they are committed.
pub struct EventStreamOperations {
    pub(crate) store: Store,
}

impl EventStreamOperations {
    /// Changes after the audit event numbered `after`, or from now on, each with the number to resume from.
    ///
    /// They are read from the database as the follower asks for them, so a slow follower costs no memory
    /// and misses nothing. The stream ends with the caller's token. A member is sent only their own, and the main switch.
    pub fn changes(
        &self,
        caller: &Allowed<View>,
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
            subtree: caller.subtree().clone(),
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
    subtree: Subtree,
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
        let (store, subtree) = (&self.store, &self.subtree);
        let nodes =
            store.read_for(subtree, move |reader| reader.nodes_changed(last_node, through, PAGE)).await?;
        for stored in &nodes {
            self.last_node = (stored.changed, stored.position);
            if subtree.contains(&stored.node) {
                self.ready
                    .push_back((position, Change::Credential(Box::new(credential_view(store, stored)))));
            }
        }
        if nodes.len() < PAGE {
            let events =
                store.read_for(subtree, move |reader| reader.events_between(position, through)).await?;
            let tree = &store.snapshot().state.tree;
            for (number, mut event) in events {
                let facts = &event.record.facts;
                if subtree.covers(facts.person_id.as_deref(), facts.app_id.as_deref()) {
                    hide_others_apps(&mut event, subtree, tree);
                    self.ready.push_back((number, Change::Audit(Box::new(event))));
                }
            }
            self.position = through;
        }
        Ok(())
    }
}
