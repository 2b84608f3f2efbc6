//! Pages of the audit trail, at a cost that hardly grows with it.

use lanyard_api::{AuditFilter, AuditPage, AuditRecord, Order, Time};
use rusqlite::Connection;

use super::audit::{SELECT, read};
use super::database::Reader;
use super::error::DbError;
use super::query::{Conditions, Page};

/// Part of the format: `audit_counts` is kept by it.
const BLOCK: i64 = 4096;
const COUNT: &str = "SELECT count(*) FROM audit";

/// What one block holds of the app, type and outcome that were asked for.
struct Summary {
    block: i64,
    events: u64,
    earliest: i64,
    latest: i64,
}

pub(crate) fn count_in(connection: &Connection, number: u64, record: &AuditRecord) -> Result<(), DbError> {
    let (event_type, outcome) = (record.event_type.name(), record.outcome.name());
    let app = record.facts.app_id.as_deref().unwrap_or_default();
    connection
        .prepare_cached(
            "INSERT INTO audit_counts VALUES (?1 / ?2, ?3, ?4, ?5, 1, ?6, ?6) ON CONFLICT
             DO UPDATE SET events = events + 1, earliest = min(earliest, ?6), latest = max(latest, ?6)",
        )?
        .execute((number, BLOCK, app, event_type, outcome, record.timestamp.micros()))?;
    Ok(())
}

impl Reader {
    pub(crate) fn audit_page(&self, filter: AuditFilter, limit: u32) -> Result<AuditPage, DbError> {
        let snapshot = self.0.unchecked_transaction()?;
        let offset = filter.offset.unwrap_or(0);
        let page = Page { by: "number", order: filter.order.unwrap_or(Order::Asc), limit, offset };
        let mut matching = matching(&filter);
        let total = if filter.node_id.is_some() || filter.agent_id.is_some() || filter.task_id.is_some() {
            matching.count(&snapshot, COUNT)?
        } else {
            let blocks = summaries(&snapshot, &filter)?;
            let (first, last) =
                (blocks.first().map_or(0, |s| s.block), blocks.last().map_or(-1, |s| s.block));
            let total = blocks
                .iter()
                .map(|summary| summary.count(&snapshot, &filter, &matching))
                .sum::<Result<_, _>>()?;
            matching = within(matching, first, last);
            total
        };
        let events =
            matching.rows(&snapshot, SELECT, page, read)?.into_iter().map(|(_, event)| event).collect();
        Ok(AuditPage { events, total, offset, limit })
    }
}

impl Summary {
    /// Only a block that the span of time cuts through has to be read.
    fn count(
        &self,
        connection: &Connection,
        filter: &AuditFilter,
        matching: &Conditions,
    ) -> Result<u64, DbError> {
        let is_inside = filter.since.is_none_or(|since| since.micros() <= self.earliest)
            && filter.until.is_none_or(|until| self.latest <= until.micros());
        if is_inside {
            Ok(self.events)
        } else {
            within(matching.clone(), self.block, self.block).count(connection, COUNT)
        }
    }
}

/// Most telling first. SQLite uses no index for a column behind `+`, so it takes the first that is given.
fn matching(filter: &AuditFilter) -> Conditions {
    let equalities = [
        ("(node_id = ? OR parent_id = ?)", &filter.node_id),
        ("+agent_id = ?", &filter.agent_id),
        ("+task_id = ?", &filter.task_id),
        ("+event_type = ?", &filter.event_type),
        ("+app_id = ?", &filter.app_id),
        ("+outcome = ?", &filter.outcome),
    ];
    let mut conditions = Conditions::default();
    for (index, (sql, value)) in equalities.into_iter().filter(|(_, value)| value.is_some()).enumerate() {
        conditions =
            conditions.and_given(if index == 0 { sql.trim_start_matches('+') } else { sql }, value.clone());
    }
    conditions
        .and_given("at >= ?", filter.since.map(Time::micros))
        .and_given("at <= ?", filter.until.map(Time::micros))
}

fn summaries(connection: &Connection, filter: &AuditFilter) -> Result<Vec<Summary>, DbError> {
    let conditions = Conditions::default()
        .and_given("nullif(app_id, '') = ?", filter.app_id.clone())
        .and_given("event_type = ?", filter.event_type.clone())
        .and_given("outcome = ?", filter.outcome.clone())
        .and_given("latest >= ?", filter.since.map(Time::micros))
        .and_given("earliest <= ?", filter.until.map(Time::micros))
        .grouped_by("block");
    let select = "SELECT block, sum(events), min(earliest), max(latest) FROM audit_counts";
    conditions.rows(connection, select, Page::first(u32::MAX, "block"), |row| {
        let (block, events, earliest, latest) = row.try_into()?;
        Ok(Summary { block, events, earliest, latest })
    })
}

fn within(conditions: Conditions, first_block: i64, last_block: i64) -> Conditions {
    conditions
        .and_given("number >= ?", Some(first_block * BLOCK))
        .and_given("number < ?", Some((last_block + 1) * BLOCK))
}
