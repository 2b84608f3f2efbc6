//! The newest part of an AgentWrit broker's audit trail, kept up to date by polling.

use std::fmt;

use crate::Error;
use lanyard_api::{AuditEvent, AuditFilter, AuditPage, Change, EventType, Order};

use super::SignedInClient;
use super::apps::WireApps;
use super::events::WirePage;
use super::tree::RebuiltTree;

/// How many of the newest events are read at first. At twice as many, it starts over.
const KEPT: u64 = 20_000;
const PAGE: u32 = 1000;

#[derive(Default)]
pub(super) struct AuditMirror {
    pub tree: RebuiltTree,
    events: Vec<AuditEvent>,
    /// The offset of the first of `events` in the broker's trail. None until that is chosen.
    start: Option<u64>,
    /// How often it has started over.
    generation: u64,
}

/// A place in the stream of changes.
#[derive(Clone, Copy)]
pub(super) struct StreamPosition {
    generation: u64,
    events: usize,
}

impl AuditMirror {
    /// Reads the events that are new. If the future is dropped, the next call goes on from where it stopped.
    pub(super) async fn catch_up(&mut self, client: &SignedInClient) -> Result<(), Error> {
        // Twice at most: a trail that keeps changing under it is an error, not a loop.
        for _ in 0..2 {
            if self.read_new_events(client).await? {
                return Ok(());
            }
            *self = Self { generation: self.generation + 1, ..Self::default() };
        }
        Err(Error::Unexpected("its audit trail keeps changing".into()))
    }

    pub(super) fn position(&self) -> StreamPosition {
        StreamPosition { generation: self.generation, events: self.events.len() }
    }

    /// None if it has started over since.
    pub(super) fn changes_since(&self, after: StreamPosition) -> Option<Vec<Change>> {
        let events = self.events.get(after.events..).filter(|_| after.generation == self.generation)?;
        let nodes = self.tree.changed_since(after.events).map(|node| Change::Credential(node.into()));
        Some(nodes.chain(events.iter().map(|event| Change::Audit(event.clone().into()))).collect())
    }

    pub(super) fn audit(&self, filter: &AuditFilter) -> AuditPage {
        let mut found: Vec<_> = self.events.iter().filter(|event| filter.matches(&event.record)).collect();
        if filter.order == Some(Order::Desc) {
            found.reverse();
        }
        let (offset, limit) = (filter.offset.unwrap_or(0), filter.limit.unwrap_or(100));
        let events = found.iter().skip(offset as usize).take(limit as usize).map(|&event| event.clone());
        AuditPage {
            events: events.collect(),
            total: found.len() as u64,
            offset,
            limit,
            ..AuditPage::default()
        }
    }

    /// False if it must start over: the trail has outgrown it, or is no longer the one that it read.
    async fn read_new_events(&mut self, client: &SignedInClient) -> Result<bool, Error> {
        let start = match self.start {
            Some(start) => start,
            None => {
                let total = read_page(client, 0, 1).await?.total;
                self.read_apps(client).await?;
                *self.start.insert(total.saturating_sub(KEPT))
            }
        };
        loop {
            // The last known event is read again, to see that it is still there.
            let offset = start.saturating_add(self.events.len().saturating_sub(1) as u64);
            let page = read_page(client, offset, PAGE).await?;
            let mut new = page.events.into_iter().flatten().take(PAGE as usize);
            let is_same =
                self.events.last().is_none_or(|last| new.next().is_some_and(|e| e.hash == last.hash));
            if !is_same || self.events.len() as u64 > 2 * KEPT {
                return Ok(false);
            }
            let new: Vec<AuditEvent> = new.map(Into::into).collect();
            if new.is_empty() {
                return Ok(true);
            }
            let of_apps = [EventType::AppRegistered, EventType::AppUpdated, EventType::AppDeregistered];
            if new.iter().any(|event| event.record.event_type.is_any_of(&of_apps)) {
                self.read_apps(client).await?;
            }
            for mut event in new {
                self.tree.apply(&mut event, self.events.len() + 1);
                self.events.push(event);
            }
            if start.saturating_add(self.events.len() as u64) >= page.total {
                return Ok(true);
            }
        }
    }

    async fn read_apps(&mut self, client: &SignedInClient) -> Result<(), Error> {
        let apps: WireApps = client.broker.json(client.get(&["admin", "apps"])).await?;
        self.tree.set_apps(apps.into_apps().apps, self.events.len() + 1);
        Ok(())
    }
}

impl StreamPosition {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let (generation, events) = text.split_once('-')?;
        Some(Self { generation: generation.parse().ok()?, events: events.parse().ok()? })
    }
}

impl fmt::Display for StreamPosition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.generation, self.events)
    }
}

async fn read_page(client: &SignedInClient, offset: u64, limit: u32) -> Result<WirePage, Error> {
    let query = [("offset", offset), ("limit", limit.into())];
    client.broker.json(client.get(&["audit", "events"]).query(&query)).await
}
