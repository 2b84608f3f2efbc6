//! SQL for the parts of an upload, and of the object that it became.

use lanyard_policy::storage::ClearedKey;
use rusqlite::{Connection, Row};

use super::StoreResult;
use super::index::timestamp;
use super::objects::{self, ObjectRow, from_json};
use crate::backend::{FinishedPart, ObjectParts, Part, PartPaging, Span, no_such_part};

/// Up to `limit` parts of one content id, beyond the one numbered `after`.
pub(crate) fn list(sql: &Connection, content: &str, after: i32, limit: usize) -> StoreResult<Vec<Part>> {
    let mut statement = sql.prepare_cached(
        "SELECT number, size, etag, modified, checksums FROM pieces WHERE content = ? AND number > ? ORDER BY number",
    )?;
    let read = |row: &Row<'_>| {
        Ok(Part {
            number: row.get(0)?,
            size: row.get(1)?,
            etag: row.get(2)?,
            modified: timestamp(row.get(3)?),
            checksums: from_json(row, 4)?,
        })
    };
    statement.query_and_then((content, after), read)?.take(limit).collect()
}

pub(crate) fn all(sql: &Connection, content: &str) -> StoreResult<Vec<Part>> {
    list(sql, content, 0, usize::MAX)
}

pub(crate) fn page(sql: &Connection, row: &ObjectRow, paging: PartPaging) -> StoreResult<ObjectParts> {
    let all = finished(sql, row)?;
    let total = all.last().map_or(0, |part| part.number);
    let mut beyond = all.into_iter().filter(|part| part.number > paging.after);
    let parts = beyond.by_ref().take(paging.limit).collect();
    Ok(ObjectParts { total, parts, is_truncated: paging.limit > 0 && beyond.next().is_some() })
}

/// An object, described as a read of `span` finds it.
pub(crate) fn find_span(sql: &Connection, key: &ClearedKey, span: Span) -> StoreResult<ObjectRow> {
    let mut row = objects::find(sql, key)?;
    match span {
        Span::Whole => {}
        Span::Range(range) => row.object = row.object.within(range)?,
        Span::Part(number) => {
            let (parts, object) = (finished(sql, &row)?, &mut row.object);
            let part = parts.iter().find(|part| part.number == number).ok_or_else(no_such_part)?;
            let start: u64 = parts.iter().filter(|part| part.number < number).map(|part| part.size).sum();
            object.range = Some(start..start + part.size);
            if object.is_multipart() {
                object.part_count = parts.last().map(|part| part.number);
                object.checksum = part.checksum.clone().zip(object.checksum.take().map(|(_, kind)| kind));
            }
        }
    }
    Ok(row)
}

/// Numbered from 1 with no gaps, since clients count up to the number of parts.
fn finished(
    sql: &Connection,
    ObjectRow { object, content, .. }: &ObjectRow,
) -> StoreResult<Vec<FinishedPart>> {
    let algorithm = object.checksum.as_ref().map(|(checksum, _)| checksum.algorithm);
    let parts = all(sql, content)?.into_iter().zip(1..).map(|(part, number)| FinishedPart {
        number,
        size: part.size,
        checksum: part.checksums.into_iter().find(|checksum| Some(checksum.algorithm) == algorithm),
    });
    Ok(parts.collect())
}
