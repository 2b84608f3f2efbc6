//! Pages of the audit trail, at a cost that hardly grows with it.

use std::collections::BTreeSet;

use lanyard_api::{AuditFilter, AuditPage, AuditRecord, EventType, Order, Time};
use rusqlite::Connection;
use rusqlite::functions::FunctionFlags;
use serde_json::json;

use super::audit::{SELECT, read};
use super::audit_reach::ReachContext;
use super::database::Reader;
use super::error::DbError;
use super::query::{Conditions, Page};
use super::{audit_reach, node_search, stored};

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

pub(crate) fn add_to_summaries(
    connection: &Connection,
    number: u64,
    record: &AuditRecord,
) -> Result<(), DbError> {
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
    pub(crate) fn audit_page(
        &self,
        filter: AuditFilter,
        limit: u32,
        context: &ReachContext,
    ) -> Result<AuditPage, DbError> {
        if filter.gate.is_some() || filter.tool.is_some() {
            let filter = filter.clone();
            self.0.create_scalar_function("is_at_gate", 1, FunctionFlags::SQLITE_UTF8, move |call| {
                let record = stored::decode_event(call.get_raw(0).as_str().unwrap_or_default());
                Ok(record.is_ok_and(|record| filter.matches_gate_and_tool(&record)))
            })?;
        }
        let snapshot = self.0.unchecked_transaction()?;
        let offset = filter.offset.unwrap_or(0);
        let page = Page { by: "number", order: filter.order.unwrap_or(Order::Asc), limit, offset };
        let agents = filter
            .agent
            .as_deref()
            .map(|typed| node_search::agents_called(&snapshot, typed, filter.person_id.as_deref()));
        let agents = agents.transpose()?.unwrap_or_default();
        let (direct, matching) = count(&snapshot, &filter, &agents)?;
        let reaching = only_reaching(&snapshot, &filter, &agents, context)?;

        let rows = Conditions::rows_of_any(
            &[&matching, &numbered(Conditions::default(), &reaching)],
            &snapshot,
            SELECT,
            page,
            read,
        )?;
        let events: Vec<_> = rows.into_iter().map(|(_, event)| event).collect();
        let nodes = events.iter().map(|event| &event.record.facts).flat_map(|facts| {
            let agent = facts.agent_id.as_deref().and_then(|agent| agent.rsplit('/').next());
            facts.node_id.as_deref().into_iter().chain(agent)
        });
        let names = (filter.names == Some(true))
            .then(|| node_search::names(&snapshot, nodes.collect()))
            .transpose()?;
        let folded = match filter.fold {
            Some(true) => Some(
                count(&snapshot, &AuditFilter { fold: None, ..filter }, &agents)?.0.saturating_sub(direct),
            ),
            _ => None,
        };
        Ok(AuditPage { events, total: direct + reaching.len() as u64, offset, limit, folded, names })
    }
}

/// The revocations that match the filter only by what they reached.
fn only_reaching(
    connection: &Connection,
    filter: &AuditFilter,
    agents: &[String],
    context: &ReachContext,
) -> Result<BTreeSet<u64>, DbError> {
    let mut numbers = audit_reach::reaching(connection, filter, agents, context)?;
    if !numbers.is_empty() {
        let direct = numbered(matching(filter, agents), &numbers);
        direct.each_row(connection, "SELECT number FROM audit NOT INDEXED", |row| {
            numbers.remove(&row.get(0)?);
            Ok(())
        })?;
    }
    Ok(numbers)
}

fn numbered(conditions: Conditions, numbers: &BTreeSet<u64>) -> Conditions {
    conditions.and_given("number IN (SELECT value FROM json_each(?))", Some(json!(numbers).to_string()))
}

/// How many events match, and the conditions that find them soonest.
fn count(
    connection: &Connection,
    filter: &AuditFilter,
    agents: &[String],
) -> Result<(u64, Conditions), DbError> {
    let matching = matching(filter, agents);
    let unsummarized = [
        &filter.node_id,
        &filter.agent_id,
        &filter.agent,
        &filter.task_id,
        &filter.gate,
        &filter.tool,
        &filter.actor,
        &filter.person_id,
    ];
    if unsummarized.into_iter().any(Option::is_some) {
        return Ok((matching.count(connection, COUNT)?, matching));
    }
    let blocks = summaries(connection, filter)?;
    let (first, last) = (blocks.first().map_or(0, |s| s.block), blocks.last().map_or(-1, |s| s.block));
    let total =
        blocks.iter().map(|summary| summary.count(connection, filter, &matching)).sum::<Result<_, _>>()?;
    Ok((total, within(matching, first, last)))
}

fn folding(conditions: Conditions, filter: &AuditFilter) -> Conditions {
    let routine = EventType::ROUTINE.into_iter().filter(|_| filter.fold == Some(true));
    routine.fold(conditions, |conditions, event| {
        conditions.and_given("+event_type IS NOT ?", Some(<&str>::from(event).to_owned()))
    })
}

/// Takes the events up to `through` out of the summaries. Call it before they are deleted.
pub(super) fn remove_from_summaries(connection: &Connection, through: u64) -> Result<(), DbError> {
    connection.execute(
        "UPDATE audit_counts SET events = events - gone.removed FROM (
             SELECT number / ?2 AS block, coalesce(app_id, '') AS app, event_type AS type, outcome AS result, count(*) AS removed
             FROM audit WHERE audit.number <= ?1 GROUP BY 1, 2, 3, 4
         ) AS gone WHERE (audit_counts.block, app_id, event_type, outcome) = (gone.block, app, type, result)",
        (through, BLOCK),
    )?;
    connection.execute("DELETE FROM audit_counts WHERE block <= ? / ? AND events <= 0", (through, BLOCK))?;
    Ok(())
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

/// The most selective condition comes first, since only its index is used.
fn matching(filter: &AuditFilter, agents: &[String]) -> Conditions {
    let agents = filter.agent.as_ref().map(|_| json!(agents).to_string());
    // Few events hold the name at all, so few have to be decoded.
    let in_record = filter.tool_in_scope().or_else(|| filter.gate.clone()).map(|name| {
        let quoted = json!(name).to_string();
        quoted.get(1..quoted.len() - 1).unwrap_or_default().to_owned()
    });
    let equalities = [
        ("(node_id = ? OR parent_id = ?)", &filter.node_id),
        ("+agent_id = ?", &filter.agent_id),
        (
            "(agent_id IN (SELECT value FROM json_each(?)) OR parent_id IN (SELECT substr(value, -16) FROM json_each(?)))",
            &agents,
        ),
        ("+task_id = ?", &filter.task_id),
        ("+iif(json_valid(record), record ->> '$.person_id', NULL) = ?", &filter.person_id),
        ("+iif(json_valid(record), record ->> '$.actor', NULL) = ?", &filter.actor),
        ("+event_type = ?", &filter.event_type),
        ("+app_id = ?", &filter.app_id),
        ("+outcome = ?", &filter.outcome),
    ];
    folding(
        Conditions::by_first_index(equalities.map(|(sql, value)| (sql, value.clone().map(Into::into)))),
        filter,
    )
    .and_given("at >= ?", filter.since.map(Time::micros))
    .and_given("at <= ?", filter.until.map(Time::micros))
    .and_given("instr(record, ?) AND is_at_gate(record)", in_record)
}

fn summaries(connection: &Connection, filter: &AuditFilter) -> Result<Vec<Summary>, DbError> {
    let conditions = folding(Conditions::default(), filter)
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
