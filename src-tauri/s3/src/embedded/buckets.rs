//! SQL for buckets, and for listing their keys.

use lanyard_policy::storage::{ClearedBucket, ClearedPrefix, User};
use rusqlite::{Connection, OptionalExtension, Row};
use s3s::dto::Timestamp;
use s3s::s3_error;

use super::index::{IndexTransaction, timestamp};
use super::{StoreResult, uploads};
use crate::backend::{ListPage, ObjectSummary, Paging};

pub(crate) fn find(sql: &Connection, bucket: &ClearedBucket) -> StoreResult<Option<i64>> {
    let mut statement = sql.prepare_cached("SELECT id FROM buckets WHERE user = ? AND name = ?")?;
    Ok(statement.query_row((bucket.user().as_str(), bucket.name().as_str()), |row| row.get(0)).optional()?)
}

pub(crate) fn find_or_create(transaction: &IndexTransaction<'_>, bucket: &ClearedBucket) -> StoreResult<i64> {
    if let Some(id) = find(transaction.sql, bucket)? {
        return Ok(id);
    }
    transaction.require_free_space()?;
    let mut statement =
        transaction.sql.prepare_cached("INSERT INTO buckets (user, name, created) VALUES (?, ?, ?)")?;
    Ok(statement.insert((bucket.user().as_str(), bucket.name().as_str(), transaction.now))?)
}

pub(crate) fn of_user(sql: &Connection, user: &User) -> StoreResult<Vec<(String, Option<Timestamp>)>> {
    let mut statement =
        sql.prepare_cached("SELECT name, created FROM buckets WHERE user = ? ORDER BY name")?;
    statement
        .query_and_then([user.as_str()], |row| Ok((row.get(0)?, Some(timestamp(row.get(1)?)))))?
        .collect()
}

/// Deletes an empty bucket and its unfinished uploads.
pub(crate) fn delete(transaction: &mut IndexTransaction<'_>, bucket: &ClearedBucket) -> StoreResult {
    let id = find(transaction.sql, bucket)?
        .ok_or_else(|| s3_error!(NoSuchBucket, "The bucket does not exist."))?;
    if transaction.sql.prepare("SELECT 1 FROM objects WHERE bucket = ?")?.exists([id])? {
        return Err(s3_error!(BucketNotEmpty, "The bucket still holds objects.").into());
    }
    uploads::discard(transaction, "bucket = ?", id)?;
    transaction.sql.execute("DELETE FROM buckets WHERE id = ?", [id])?;
    Ok(())
}

/// Seeks past each common prefix, so that a page costs the same however many keys there are.
pub(crate) fn list(
    sql: &Connection,
    prefix: &ClearedPrefix,
    paging: &Paging,
) -> StoreResult<ListPage<ObjectSummary>> {
    let mut statement = sql.prepare_cached(
        "SELECT key, size, etag, modified FROM objects WHERE bucket = ? AND key >= ? AND key < ? ORDER BY key",
    )?;
    let (bucket, prefix) = (find(sql, prefix.bucket())?, prefix.as_str());
    let just_after = [paging.after.as_bytes(), &[0]].concat();
    let mut from = Some(just_after.max(prefix.into()));
    let mut entries = Vec::new();
    while let Some(start) = from.take() {
        let mut rows = statement.query((bucket, start, upper_bound(prefix)))?;
        while from.is_none()
            && entries.len() <= paging.limit
            && let Some(row) = rows.next()?
        {
            let key = key_in(row)?;
            if let Some(common) = paging.common_prefix(prefix, &key) {
                entries.extend((*common > *paging.after).then(|| (common.to_owned(), None)));
                from = Some(upper_bound(common));
            } else {
                let listed =
                    ObjectSummary { size: row.get(1)?, etag: row.get(2)?, modified: timestamp(row.get(3)?) };
                entries.push((key, Some(listed)));
            }
        }
    }
    Ok(ListPage::of(entries, paging.limit, false))
}

/// Sorts after every key that starts with `prefix`, and before every later one: UTF-8 has no byte 0xFF.
pub(crate) fn upper_bound(prefix: &str) -> Vec<u8> {
    [prefix.as_bytes(), &[0xFF]].concat()
}

/// The key in the row's first column.
pub(crate) fn key_in(row: &Row<'_>) -> StoreResult<String> {
    Ok(String::from_utf8_lossy(&row.get::<_, Vec<u8>>(0)?).into_owned())
}
