//! Old audit events as the lines of an archive, and their removal from the database.

use lanyard_api::{
    ARCHIVE_PAGE_BYTES, ArchivePage, ArchiveVerdict, AuditFault, AuditFaultKind, AuditLink, Time,
};
use rusqlite::{Connection, OptionalExtension};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::audit::{Head, id_of};
use super::database::Reader;
use super::error::DbError;
use super::{audit_reach, audit_search};
use crate::vault::{Digest, Keys};

/// The most events that one commit deletes.
const STEP: u64 = 1000;
/// No event can have this hash: a record is a JSON object.
const SEAL: &str = "archived";

/// The hash covers `record` byte for byte, so it is kept as the text that was stored.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Line<'a> {
    number: u64,
    #[serde(borrow)]
    record: &'a RawValue,
    prev_hash: Digest,
    hash: Digest,
}

/// The last event that was archived. Zeros if none was, or if its row is forged: the trail then lacks its start.
pub(super) fn last_archived(connection: &Connection, keys: &Keys) -> Result<Head, DbError> {
    let row = connection.query_one("SELECT number, hash, seal FROM audit_archived", [], |row| {
        Ok((Head { number: row.get(0)?, hash: Digest(row.get(1)?) }, Digest(row.get(2)?)))
    });
    let sealed =
        row.optional()?.filter(|(last, seal)| keys.audit_hash(&last.hash, last.number, SEAL).matches(seal));
    Ok(sealed.map(|(last, _)| last).unwrap_or_default())
}

pub(super) fn save(connection: &Connection, keys: &Keys, number: u64, hash: &Digest) -> Result<(), DbError> {
    if number > last_archived(connection, keys)?.number {
        connection.execute(
            "REPLACE INTO audit_archived VALUES (1, ?, ?, ?)",
            (number, hash.0, keys.audit_hash(hash, number, SEAL).0),
        )?;
    }
    Ok(())
}

pub(super) fn prune(connection: &Connection, keys: &Keys) -> Result<(), DbError> {
    let first: Option<u64> = connection.query_one("SELECT min(number) FROM audit", [], |row| row.get(0))?;
    let through = last_archived(connection, keys)?.number.min(first.unwrap_or(0) + STEP);
    audit_search::remove_from_summaries(connection, through)?;
    audit_reach::forget(connection, through)?;
    connection.execute("DELETE FROM audit WHERE number <= ?", [through])?;
    Ok(())
}

/// Checks that each line is an event of this trail, and follows the one before. None if the first is no event at all.
pub(crate) fn verify_archive(
    lines: &[String],
    follows: Option<AuditLink>,
    keys: &Keys,
) -> Option<ArchiveVerdict> {
    let follows = follows.or_else(|| {
        let first: Line<'_> = serde_json::from_str(lines.first()?).ok()?;
        Some(link(first.number.checked_sub(1)?, &first.prev_hash))
    })?;
    let mut last = follows.clone();
    let mut check = |text: &String| {
        let line: Line<'_> = serde_json::from_str(text).map_err(|_| AuditFaultKind::Altered)?;
        let is_as_written =
            keys.audit_hash(&line.prev_hash, line.number, line.record.get()).matches(&line.hash);
        match line.number.checked_sub(1).map(|number| link(number, &line.prev_hash)) {
            Some(before) if is_as_written && before == last => last = link(line.number, &line.hash),
            Some(before) if is_as_written && before.number > last.number => {
                return Err(AuditFaultKind::Missing);
            }
            _ => return Err(AuditFaultKind::Altered),
        }
        Ok(())
    };
    let fault = lines.iter().try_for_each(&mut check).err();
    let first_fault =
        fault.map(|kind| AuditFault { id: id_of(last.number.saturating_add(1)), kind: kind.into() });
    Some(ArchiveVerdict { follows, last, first_fault })
}

impl Reader {
    pub(crate) fn archive_page(
        &self,
        before: Time,
        after: Option<u64>,
        keys: &Keys,
    ) -> Result<ArchivePage, DbError> {
        let after = after.unwrap_or(0).max(last_archived(&self.0, keys)?.number).min(i64::MAX.unsigned_abs());
        let mut statement = self.0.prepare(
            "SELECT number, record, prev_hash, hash, at FROM audit WHERE number > ? ORDER BY number",
        )?;
        let (mut page, mut bytes) = (ArchivePage { lines: Vec::new(), last: None }, 0);
        for row in
            statement.query_map([after], |row| <(u64, String, [u8; 32], [u8; 32], i64)>::try_from(row))?
        {
            let (number, record, prev_hash, hash, at) = row?;
            let (record, prev_hash, hash) = (serde_json::from_str(&record)?, Digest(prev_hash), Digest(hash));
            let line = serde_json::to_string(&Line { number, record, prev_hash, hash })?;
            bytes += line.len();
            if at >= before.micros() || bytes > ARCHIVE_PAGE_BYTES && page.last.is_some() {
                break;
            }
            page.lines.push(line);
            page.last = Some(link(number, &hash));
        }
        Ok(page)
    }

    /// If the trail has this event, its hash, and how many events up to it are not archived yet.
    pub(crate) fn unarchived(&self, last: &AuditLink, keys: &Keys) -> Result<Option<(Digest, u64)>, DbError> {
        let number = last.number.min(i64::MAX.unsigned_abs());
        let hash = self
            .0
            .query_one("SELECT hash FROM audit WHERE number = ?", [number], |row| row.get(0).map(Digest))
            .optional()?;
        let count = number.saturating_sub(last_archived(&self.0, keys)?.number);
        Ok(hash.filter(|hash| count > 0 && link(number, hash) == *last).map(|hash| (hash, count)))
    }

    pub(crate) fn has_archived_events(&self, keys: &Keys) -> Result<bool, DbError> {
        let last = last_archived(&self.0, keys)?.number;
        Ok(last > 0 && self.0.prepare_cached("SELECT 1 FROM audit WHERE number <= ?")?.exists([last])?)
    }
}

fn link(number: u64, hash: &Digest) -> AuditLink {
    AuditLink { number, hash: hex::encode(hash.0) }
}
