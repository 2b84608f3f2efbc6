use lanyard_client::api::{AuditEvent, AuditFilter, AuditPage, AuditRecord, Order, Time};
use rusqlite::{Connection, OptionalExtension, Row};

use super::query::{Conditions, Page};
use super::{Reader, StoreError};
use crate::keys::{Digest, Keys};

const SELECT: &str = "SELECT number, record, hash, prev_hash FROM audit";

/// The last event, or zeros before the first.
#[derive(Default)]
pub struct Head {
    pub number: u64,
    hash: Digest,
}

impl Head {
    pub fn load(connection: &Connection) -> Result<Self, StoreError> {
        let mut statement =
            connection.prepare_cached("SELECT number, hash FROM audit ORDER BY number DESC LIMIT 1")?;
        let head = statement.query_one([], |row| Ok(Self { number: row.get(0)?, hash: Digest(row.get(1)?) }));
        Ok(head.optional()?.unwrap_or_default())
    }

    pub fn append(
        self,
        connection: &Connection,
        record: &AuditRecord,
        keys: &Keys,
    ) -> Result<Self, StoreError> {
        let json = serde_json::to_string(record)?;
        let number = self.number + 1;
        let hash = keys.link(&self.hash, number, &json);
        connection
            .prepare_cached("INSERT INTO audit (number, record, at, prev_hash, hash) VALUES (?, ?, ?, ?, ?)")?
            .execute((number, json, record.timestamp.micros(), self.hash.0, hash.0))?;
        Ok(Self { number, hash })
    }
}

impl Reader {
    pub fn audit_page(&self, filter: AuditFilter, limit: u32) -> Result<AuditPage, StoreError> {
        let conditions = Conditions::default()
            .and_given("agent_id = ?", filter.agent_id)
            .and_given("task_id = ?", filter.task_id)
            .and_given("app_id = ?", filter.app_id)
            .and_given("(node_id = ? OR parent_id = ?)", filter.node_id)
            .and_given("event_type = ?", filter.event_type)
            .and_given("outcome = ?", filter.outcome)
            .and_given("at >= ?", filter.since.map(Time::micros))
            .and_given("at <= ?", filter.until.map(Time::micros));
        let offset = filter.offset.unwrap_or(0);
        let page = Page { by: "number", order: filter.order.unwrap_or(Order::Asc), limit, offset };
        let snapshot = self.0.unchecked_transaction()?;
        let events =
            conditions.rows(&snapshot, SELECT, page, read)?.into_iter().map(|(_, event)| event).collect();
        Ok(AuditPage { events, total: conditions.count(&snapshot, "audit")?, offset, limit })
    }

    /// The events numbered above `after` and up to `through`, with their numbers.
    pub fn events_between(&self, after: u64, through: u64) -> Result<Vec<(u64, AuditEvent)>, StoreError> {
        let mut statement =
            self.0.prepare_cached(&format!("{SELECT} WHERE number > ? AND number <= ? ORDER BY number"))?;
        statement.query_and_then([after, through], read)?.collect()
    }
}

fn read(row: &Row<'_>) -> Result<(u64, AuditEvent), StoreError> {
    let number = row.get(0)?;
    let event = AuditEvent {
        id: format!("evt-{number:06}"),
        record: serde_json::from_str(&row.get::<_, String>(1)?)?,
        hash: hex::encode(row.get::<_, Vec<u8>>(2)?),
        prev_hash: hex::encode(row.get::<_, Vec<u8>>(3)?),
    };
    Ok((number, event))
}
