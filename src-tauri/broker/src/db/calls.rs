//! Writes the record of calls, and keeps it within its limits.

use std::borrow::Cow;
use std::collections::BTreeMap;

use lanyard_api::{RecordedCall, Time};
use rusqlite::{Connection, OptionalExtension, params};

use super::error::DbError;
use super::{blob, stored};
use crate::model::CallLine;
use crate::vault::Keys;

/// The record stops growing while less than this is free on the disk, so that it never stops the granting.
const MIN_FREE_BYTES: u64 = 64 << 20;
/// It may have this much on any disk that takes a commit.
const MIN_BYTES: u64 = 1 << 20;
/// A line's entries in the indexes, and the unused room in its pages, beside its own text.
const LINE_OVERHEAD: usize = 400;
/// The most lines that one commit deletes beyond those that it adds.
const STEP: usize = 1000;

/// The room that one owner's lines take: those that are not allowed edits, and those that are.
type Usage = BTreeMap<String, [u64; 2]>;

pub(super) fn save(
    connection: &Connection,
    keys: &Keys,
    lines: &[CallLine],
    dropped: u64,
    max_bytes: u64,
    free_bytes: u64,
) -> Result<(), DbError> {
    let room = total(&usage(connection)?).saturating_add(free_bytes.saturating_sub(MIN_FREE_BYTES));
    let mut written: u64 =
        connection.prepare_cached("SELECT written FROM call_totals")?.query_one([], |row| row.get(0))?;
    for line in lines {
        written += 1;
        insert(connection, keys, line, written)?;
    }
    let dropped = dropped + make_room(connection, max_bytes.min(room.max(MIN_BYTES)), lines.len() + STEP)?;
    connection
        .prepare_cached("UPDATE call_totals SET written = ?, dropped = dropped + ?")?
        .execute([written, dropped])?;
    Ok(())
}

pub(super) fn prune(connection: &Connection, before: Time) -> Result<(), DbError> {
    let sql = "DELETE FROM calls WHERE at IN (SELECT at FROM calls WHERE at < ? LIMIT ?)";
    connection.execute(sql, (before.micros(), STEP))?;
    Ok(())
}

fn insert(connection: &Connection, keys: &Keys, line: &CallLine, written: u64) -> Result<(), DbError> {
    let (call, at) = (with_names(connection, &line.call)?, line.call.at.micros());
    let sealed = blob::seal(keys, &call.id, &stored::encode_call(&call)?)?;
    let ids = [&call.node_id, &line.other_node, &call.agent_id, &call.task_id, &call.app_id, &call.person_id];
    let columns = ids.into_iter().flatten().chain([&call.gate, &call.tool, &line.owner]).chain(&call.secrets);
    let bytes = sealed.len() + 2 * columns.map(String::len).sum::<usize>() + LINE_OVERHEAD;
    // REPLACE would not run the trigger that gives back the old line's room.
    connection.prepare_cached("DELETE FROM calls WHERE at = ?")?.execute([at])?;
    connection
        .prepare_cached("INSERT INTO calls VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")?
        .execute(params![
            at,
            written,
            line.owner,
            line.is_allowed_edit(),
            bytes,
            call.gate,
            call.tool,
            call.mutating,
            call.outcome.to_string(),
            call.reason.map(|reason| reason.to_string()),
            call.node_id,
            line.other_node,
            call.agent_id,
            call.task_id,
            call.app_id,
            (!call.secrets.is_empty()).then(|| format!(" {} ", call.secrets.join(" "))),
            call.person_id,
        ])?;
    connection.prepare_cached("INSERT INTO call_contents VALUES (?, ?)")?.execute((at, sealed))?;
    Ok(())
}

/// A caller whose token has expired has left memory, so its name and app are read from its row.
fn with_names<'a>(connection: &Connection, call: &'a RecordedCall) -> Result<Cow<'a, RecordedCall>, DbError> {
    let mut call = Cow::Borrowed(call);
    let (Some(id), None) = (&call.node_id, &call.agent_name) else { return Ok(call) };
    let names = connection
        .prepare_cached(
            "SELECT node.record ->> '$.name', node.app, app.record ->> '$.name', node.record ->> '$.person',
             (SELECT person.record ->> '$.name' FROM nodes AS person WHERE person.id = node.record ->> '$.person')
             FROM nodes AS node LEFT JOIN nodes AS app ON app.id = node.app WHERE node.id = ?",
        )?
        .query_one([id], |row| row.try_into())
        .optional()?;
    if let Some(names) = names {
        let call = call.to_mut();
        (call.agent_name, call.app_id, call.app_name, call.person_id, call.person) = names;
    }
    Ok(call)
}

/// Drops up to `most` lines, until the rest fit in `limit`. Returns how many.
fn make_room(connection: &Connection, limit: u64, most: usize) -> Result<u64, DbError> {
    let mut usage = usage(connection)?;
    let mut drop_oldest = connection.prepare_cached(
        "DELETE FROM calls WHERE at = (SELECT min(at) FROM calls WHERE owner = ? AND is_edit = ?) RETURNING bytes",
    )?;
    let mut dropped = 0;
    while dropped < most && total(&usage) > limit {
        let Some((owner, is_edit)) = next_to_drop(&usage, limit) else { break };
        let Some(freed) =
            drop_oldest.query_map((&owner, is_edit), |row| row.get::<_, u64>(0))?.next().transpose()?
        else {
            break;
        };
        let [others, edits] = usage.entry(owner).or_default();
        let held = if is_edit { edits } else { others };
        *held = held.saturating_sub(freed);
        dropped += 1;
    }
    Ok(dropped as u64)
}

/// Whose oldest line goes next, and whether it is an allowed edit. It is the largest owner's, and no edit goes while
/// that owner has other lines, or while all owners' other lines take over a tenth of the record.
fn next_to_drop(usage: &Usage, limit: u64) -> Option<(String, bool)> {
    let (largest, [its_others, _]) = usage.iter().max_by_key(|(_, [others, edits])| others + edits)?;
    if *its_others == 0 && usage.values().map(|[others, _]| others).sum::<u64>() > limit / 10 {
        return usage.iter().max_by_key(|(_, [others, _])| others).map(|(owner, _)| (owner.clone(), false));
    }
    Some((largest.clone(), *its_others == 0))
}

fn usage(connection: &Connection) -> Result<Usage, DbError> {
    let mut statement = connection.prepare_cached(
        "SELECT owner, sum(bytes * (1 - is_edit)), sum(bytes * is_edit) FROM call_usage GROUP BY owner",
    )?;
    Ok(statement
        .query_map([], |row| Ok((row.get(0)?, [row.get(1)?, row.get(2)?])))?
        .collect::<Result<_, _>>()?)
}

fn total(usage: &Usage) -> u64 {
    usage.values().flatten().sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_flood_of_reads_drops_an_edit_or_a_quiet_apps_lines() {
        const LIMIT: u64 = 1000;
        for seed in 0..200 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (edits, quiet) = (rng.u64(1..880), rng.u64(1..5));
            let mut usage = Usage::from([("editor".into(), [0, edits]), ("quiet".into(), [quiet, 0])]);
            for _ in 0..3000 {
                usage.entry(format!("flooder {}", rng.u8(..3))).or_default()[0] += 1;
                while total(&usage) > LIMIT {
                    let (owner, is_edit) = next_to_drop(&usage, LIMIT).unwrap();
                    usage.get_mut(&owner).unwrap()[usize::from(is_edit)] -= 1;
                }
            }
            assert_eq!((usage["editor"], usage["quiet"]), ([0, edits], [quiet, 0]), "seed {seed}");
        }
    }

    #[test]
    fn a_flood_of_edits_drops_its_own() {
        let usage = Usage::from([("flooder".into(), [0, 950]), ("other".into(), [30, 30])]);
        assert_eq!(next_to_drop(&usage, 1000), Some(("flooder".into(), true)));
    }
}
