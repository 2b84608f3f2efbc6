//! SQL for multipart uploads.

use std::collections::BTreeMap;

use lanyard_policy::storage::{ClearedKey, ClearedPrefix};
use rusqlite::{Connection, Row, ToSql};
use s3s::crypto::{Checksum, Md5};
use s3s::s3_error;
use serde_json::to_string as json;

use super::index::{IndexTransaction, timestamp};
use super::objects::{self, ALL_BLOBS, ObjectContents, from_json};
use super::{StoreResult, blobs, buckets};
use crate::backend::{MAX_OPEN_UPLOADS, NewObject, OpenUpload, Part, UploadRef};
use crate::preconditions::Preconditions;

/// S3's minimum size for every part but the last.
const MIN_PART_BYTES: u64 = 5 << 20;
pub(crate) const KEEP_UNFINISHED_SECONDS: i64 = 7 * 86_400;

pub(crate) fn start(
    transaction: &IndexTransaction<'_>,
    key: &ClearedKey,
    new: &NewObject,
) -> StoreResult<String> {
    transaction.require_free_space()?;
    let (sql, bucket) = (transaction.sql, buckets::find_or_create(transaction, key.bucket())?);
    let mut count = sql.prepare_cached("SELECT count(*) FROM uploads WHERE bucket = ?")?;
    if count.query_row([bucket], |row| row.get::<_, usize>(0))? >= MAX_OPEN_UPLOADS {
        return Err(s3_error!(
            InvalidRequest,
            "The bucket has {MAX_OPEN_UPLOADS} unfinished uploads. Abort some."
        )
        .into());
    }
    // The time comes first, so that a key's uploads are listed oldest first.
    let id = format!("{:010x}{}", transaction.now, blobs::random_name()?);
    let mut insert = sql.prepare_cached("INSERT INTO uploads VALUES (?, ?, ?, ?, ?, ?)")?;
    insert.execute((
        &id,
        bucket,
        key.as_str().as_bytes(),
        transaction.now,
        json(&new.metadata)?,
        json(&new.tags)?,
    ))?;
    Ok(id)
}

/// Found only under its own user, bucket and key.
pub(crate) fn find(sql: &Connection, UploadRef { key, id }: &UploadRef) -> StoreResult<NewObject> {
    let mut statement =
        sql.prepare_cached("SELECT description, tags FROM uploads WHERE id = ? AND bucket = ? AND key = ?")?;
    let mut rows = statement.query((id, buckets::find(sql, key.bucket())?, key.as_str().as_bytes()))?;
    let row = rows.next()?.ok_or_else(|| s3_error!(NoSuchUpload, "There is no such upload for this key."))?;
    Ok(NewObject { metadata: from_json(row, 0)?, tags: from_json(row, 1)? })
}

pub(crate) fn parts(
    sql: &Connection,
    upload: &UploadRef,
    after: i32,
    limit: usize,
) -> StoreResult<Vec<Part>> {
    find(sql, upload)?;
    let mut statement = sql.prepare_cached(
        "SELECT number, size, etag, modified FROM pieces WHERE content = ? AND number > ? ORDER BY number",
    )?;
    let read = |row: &Row<'_>| {
        Ok(Part {
            number: row.get(0)?,
            size: row.get(1)?,
            etag: row.get(2)?,
            modified: timestamp(row.get(3)?),
        })
    };
    statement.query_and_then((&upload.id, after), read)?.take(limit).collect()
}

pub(crate) fn complete(
    transaction: &mut IndexTransaction<'_>,
    upload: &UploadRef,
    named: &[(i32, String)],
    only_if: &Preconditions,
) -> StoreResult<String> {
    let new = find(transaction.sql, upload)?;
    let uploaded = parts(transaction.sql, upload, 0, usize::MAX)?;
    let mut unused: BTreeMap<_, _> = uploaded.into_iter().map(|part| (part.number, part)).collect();
    let used = named.iter().map(|(number, etag)| unused.remove(number).filter(|part| part.etag == *etag));
    let used: Vec<_> = used
        .collect::<Option<_>>()
        .ok_or_else(|| s3_error!(InvalidPart, "A listed part was not uploaded, or has another ETag."))?;
    if used.iter().rev().skip(1).any(|part| part.size < MIN_PART_BYTES) {
        return Err(s3_error!(EntityTooSmall, "Every part but the last must have at least 5 MiB.").into());
    }
    for number in unused.into_keys() {
        objects::free(transaction, &upload.id, number..=number)?;
    }
    let digests: Vec<u8> = used.iter().flat_map(|part| hex::decode(&part.etag).unwrap_or_default()).collect();
    let etag = format!("{}-{}", hex::encode(Md5::checksum(&digests)), used.len());
    let size = used.iter().map(|part| part.size).sum();
    let contents = ObjectContents { content: &upload.id, size, etag: &etag, checksum: None };
    objects::replace(transaction, &upload.key, &new, &contents, only_if)?;
    transaction.sql.execute("DELETE FROM uploads WHERE id = ?", [&upload.id])?;
    Ok(etag)
}

pub(crate) fn abort(transaction: &mut IndexTransaction<'_>, upload: &UploadRef) -> StoreResult {
    find(transaction.sql, upload)?;
    discard(transaction, "id = ?", &upload.id)
}

pub(crate) fn delete_stale(transaction: &mut IndexTransaction<'_>, now: i64) -> StoreResult {
    discard(transaction, "started < ?", now - KEEP_UNFINISHED_SECONDS)
}

pub(crate) fn under(sql: &Connection, prefix: &ClearedPrefix) -> StoreResult<Vec<OpenUpload>> {
    let mut statement =
        sql.prepare_cached("SELECT key, id, started FROM uploads WHERE bucket = ? AND key >= ? AND key < ?")?;
    let range = (
        buckets::find(sql, prefix.bucket())?,
        prefix.as_str().as_bytes(),
        buckets::upper_bound(prefix.as_str()),
    );
    let read = |row: &Row<'_>| {
        Ok(OpenUpload { key: buckets::key_in(row)?, id: row.get(1)?, started: timestamp(row.get(2)?) })
    };
    statement.query_and_then(range, read)?.collect()
}

/// Deletes the uploads that meet `condition`, with their parts.
pub(crate) fn discard(
    transaction: &mut IndexTransaction<'_>,
    condition: &'static str,
    value: impl ToSql,
) -> StoreResult {
    let mut statement =
        transaction.sql.prepare(&format!("DELETE FROM uploads WHERE {condition} RETURNING id"))?;
    let ids: Vec<String> = statement.query_map([value], |row| row.get(0))?.collect::<Result<_, _>>()?;
    ids.iter().try_for_each(|id| objects::free(transaction, id, ALL_BLOBS))
}
