//! Pages, searches and counts of the record of calls.

use lanyard_api::{
    CallCounts, CallFilter, CallOutcome, CallPage, CallSummary, NewCalls, Order, RecordedCall, Time,
};
use rusqlite::{Connection, OptionalExtension};

use super::database::Reader;
use super::error::DbError;
use super::query::{Conditions, Page};
use super::{blob, stored};
use crate::model::call_id;
use crate::vault::Keys;

/// One page of a search opens at most this many lines, so that it ends soon and can be cancelled.
const LINES_SEARCHED: u32 = 5000;
const BYTES_SEARCHED: usize = 32 << 20;
const BYTES_IN_A_PAGE: usize = 4 << 20;

/// A line's place in the order that is being read, and its time.
type Position = (u64, i64);

impl Reader {
    pub(crate) fn call(&self, at: Time, keys: &Keys) -> Result<Option<RecordedCall>, DbError> {
        Ok(load(&self.0, at.micros(), keys)?.map(|(call, _)| call))
    }

    pub(crate) fn call_page(
        &self,
        filter: &CallFilter,
        limit: u32,
        keys: &Keys,
    ) -> Result<CallPage, DbError> {
        let snapshot = self.0.unchecked_transaction()?;
        let most = if filter.q.is_some() { LINES_SEARCHED } else { limit };
        let page = Page { by: "at", order: Order::Desc, limit: most + 1, offset: 0 };
        let mut found = Vec::new();
        for conditions in matching(filter) {
            let conditions = conditions.and_given("at < ?", filter.after.map(as_integer));
            found.extend(
                conditions
                    .rows(&snapshot, "SELECT at, at FROM calls", page, |row| Ok(Position::try_from(row)?))?,
            );
        }
        found.sort_unstable_by(|a: &Position, b| b.cmp(a));
        let (calls, next) = open_page(&snapshot, &found, most, filter, limit, keys)?;

        let sql = "SELECT (SELECT min(at) FROM calls), (SELECT max(at) FROM calls), dropped FROM call_totals";
        let (oldest, newest, dropped): (Option<f64>, Option<f64>, u64) =
            snapshot.query_one(sql, [], |row| row.try_into())?;
        let progress = match (next, oldest, newest) {
            (Some(next), Some(oldest), Some(newest)) => (newest - next as f64) / (newest - oldest).max(1.0),
            _ => 1.0,
        };
        Ok(CallPage { calls, next, progress, dropped })
    }

    /// Looks at the lines that were written after `filter.after`, up to a page of them.
    pub(crate) fn new_calls(
        &self,
        filter: &CallFilter,
        limit: u32,
        keys: &Keys,
    ) -> Result<NewCalls, DbError> {
        let snapshot = self.0.unchecked_transaction()?;
        let written: u64 = snapshot.query_one("SELECT written FROM call_totals", [], |row| row.get(0))?;
        // A cursor from beyond the end is from before a restore.
        let Some(after) = filter.after.filter(|&after| after < written) else {
            return Ok(NewCalls { calls: Vec::new(), next: written });
        };
        let mut found = Vec::new();
        for conditions in matching(filter) {
            let select = "SELECT written, at FROM calls INDEXED BY calls_by_writing";
            let conditions = conditions.and_given("written > ?", Some(as_integer(after)));
            found.extend(conditions.rows(&snapshot, select, Page::first(limit + 1, "written"), |row| {
                Ok(Position::try_from(row)?)
            })?);
        }
        found.sort_unstable();
        let (calls, next) = open_page(&snapshot, &found, limit, filter, limit, keys)?;
        Ok(NewCalls { calls, next: next.unwrap_or(written) })
    }

    pub(crate) fn call_summary(
        &self,
        filter: &CallFilter,
        periods: u32,
        now: Time,
    ) -> Result<CallSummary, DbError> {
        let snapshot = self.0.unchecked_transaction()?;
        let uncounted = newest_uncounted(&snapshot, filter)?;
        let since = uncounted.map(|at| Time::from_micros(at + 1)).or(filter.since);
        let filter = &CallFilter { since, ..filter.clone() };
        let mut firsts = Vec::new();
        for conditions in matching(filter) {
            firsts.extend(conditions.rows(
                &snapshot,
                "SELECT at FROM calls",
                Page::first(1, "at"),
                |row| Ok(Time::from_micros(row.get(0)?)),
            )?);
        }
        let until = filter.until.unwrap_or(now);
        let since = filter
            .since
            .filter(|_| uncounted.is_none())
            .or(firsts.into_iter().min())
            .unwrap_or(until)
            .min(until);
        let width = (until.micros() - since.micros()) / i64::from(periods) + 1;

        let mut summary = CallSummary {
            total: CallCounts::default(),
            is_partial: uncounted.is_some(),
            since,
            until,
            periods: vec![CallCounts::default(); periods as usize],
        };
        for conditions in matching(filter) {
            conditions.each_row(&snapshot, "SELECT at, mutating, outcome, is_edit FROM calls", |row| {
                let (at, mutating, was_allowed): (i64, bool, bool) = (row.get(0)?, row.get(1)?, row.get(3)?);
                let outcome = row.get_ref(2)?.as_str().ok().and_then(|name| name.parse().ok());
                let period = ((at - since.micros()) / width).clamp(0, i64::from(periods) - 1);
                for counts in summary.periods.get_mut(period as usize).into_iter().chain([&mut summary.total])
                {
                    count_in(counts, mutating, was_allowed, outcome);
                }
                Ok(())
            })?;
        }
        Ok(summary)
    }

    pub(crate) fn has_calls_to_prune(&self, before: Time) -> Result<bool, DbError> {
        let sql = "SELECT 1 FROM calls WHERE at < ?1 UNION ALL SELECT 1 FROM requests WHERE ended_at < ?1 AND NOT is_open
                   UNION ALL SELECT 1 FROM request_contents AS contents
                   WHERE NOT EXISTS (SELECT 1 FROM requests WHERE requests.id = contents.id AND is_open)";
        Ok(self.0.prepare_cached(sql)?.exists([before.micros()])?)
    }
}

/// The time of the latest matching call that the filter's `newest` leaves out, if there is one.
fn newest_uncounted(connection: &Connection, filter: &CallFilter) -> Result<Option<i64>, DbError> {
    let Some(offset) = filter.newest else { return Ok(None) };
    let (alternatives, page) = (matching(filter), Page { by: "at", order: Order::Desc, limit: 1, offset });
    let alternatives: Vec<_> = alternatives.iter().collect();
    Ok(Conditions::rows_of_any(&alternatives, connection, "SELECT at FROM calls", page, |row| {
        Ok(row.get(0)?)
    })?
    .pop())
}

/// Opens up to `most` of the lines `found`, and keeps those that the search matches. If it stops before the last, it
/// also gives the place of the last one that it opened.
fn open_page(
    connection: &Connection,
    found: &[Position],
    most: u32,
    filter: &CallFilter,
    limit: u32,
    keys: &Keys,
) -> Result<(Vec<RecordedCall>, Option<u64>), DbError> {
    // Arguments are JSON text, in which a quote or a line break is escaped.
    let sought = filter.q.as_ref().map(|text| {
        let (text, quoted) = (text.to_lowercase(), serde_json::Value::from(text.to_lowercase()).to_string());
        [text, quoted.get(1..quoted.len() - 1).unwrap_or_default().into()]
    });
    let is_match = |call: &RecordedCall| {
        sought.as_ref().is_none_or(|spellings| {
            let arguments = call.arguments.as_ref().map(|json| json.get().to_lowercase()).unwrap_or_default();
            spellings.iter().any(|spelling| arguments.contains(spelling))
        })
    };
    let (mut calls, mut last, mut opened, mut kept) = (Vec::new(), None, 0, 0);
    for (index, &(place, at)) in found.iter().enumerate() {
        if index >= most as usize
            || calls.len() >= limit as usize
            || opened >= BYTES_SEARCHED
            || kept >= BYTES_IN_A_PAGE
        {
            return Ok((calls, last));
        }
        last = Some(place);
        let (call, bytes) = load(connection, at, keys)?.ok_or(DbError::BrokenSeal)?;
        opened += bytes;
        if is_match(&call) {
            kept += bytes;
            calls.push(call);
        }
    }
    Ok((calls, None))
}

/// The line, and its size.
fn load(connection: &Connection, at: i64, keys: &Keys) -> Result<Option<(RecordedCall, usize)>, DbError> {
    let mut statement = connection.prepare_cached("SELECT sealed FROM call_contents WHERE at = ?")?;
    let Some(sealed) = statement.query_one([at], |row| row.get::<_, Vec<u8>>(0)).optional()? else {
        return Ok(None);
    };
    let json = blob::open(keys, &call_id(Time::from_micros(at)), &sealed)?;
    Ok(Some((stored::decode_call(&json)?, sealed.len())))
}

/// A line matches if it meets one of these, and none meets two. Each can be read from one index, in order.
fn matching(filter: &CallFilter) -> Vec<Conditions> {
    let nodes: &[&'static str] =
        if filter.node_id.is_some() { &["node_id = ?", "other_node = ?"] } else { &[""] };
    let (outcome, mutating) =
        (filter.outcome.map(|outcome| outcome.to_string()), filter.mutating.map(i64::from));
    let (is_ok, is_edit) = (filter.outcome == Some(CallOutcome::Ok), filter.mutating == Some(true));
    let text = |value: &Option<String>| value.clone().map(Into::into);
    let conditions = |&node: &&'static str| {
        let most_telling_first = [
            (node, text(&filter.node_id)),
            ("+agent_id = ?", text(&filter.agent_id)),
            ("+task_id = ?", text(&filter.task_id)),
            ("+person_id = ?", text(&filter.person_id)),
            ("+reason = ?", text(&filter.reason)),
            ("+tool = ?", text(&filter.tool)),
            ("+outcome = ?", text(&outcome).filter(|_| !is_ok)),
            ("+mutating = ?", mutating.map(Into::into).filter(|_| is_edit)),
            ("+app_id = ?", text(&filter.app_id)),
            ("+gate = ?", text(&filter.gate)),
            ("+outcome = ?", text(&outcome).filter(|_| is_ok)),
            ("+mutating = ?", mutating.map(Into::into).filter(|_| !is_edit)),
        ];
        Conditions::by_first_index(most_telling_first)
            .and_given("instr(secrets, ?)", filter.secret.as_ref().map(|name| format!(" {name} ")))
            .and_given("at >= ?", filter.since.map(Time::micros))
            .and_given("at <= ?", filter.until.map(Time::micros))
    };
    nodes.iter().map(conditions).collect()
}

fn count_in(counts: &mut CallCounts, mutating: bool, was_allowed: bool, outcome: Option<CallOutcome>) {
    match (outcome, mutating) {
        (Some(CallOutcome::Refused), _) => counts.refused += 1,
        (_, true) if was_allowed => counts.edits += 1,
        (_, true) => counts.unsent += 1,
        (_, false) => counts.reads += 1,
    }
    counts.failed += u64::from(outcome == Some(CallOutcome::Failed));
}

fn as_integer(cursor: u64) -> i64 {
    cursor.try_into().unwrap_or(i64::MAX)
}
