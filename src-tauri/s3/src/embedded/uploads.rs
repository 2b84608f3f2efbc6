//! SQL for multipart uploads.

use lanyard_policy::storage::{ClearedKey, ClearedPrefix};
use rusqlite::{Connection, Row, ToSql};
use s3s::s3_error;
use serde_json::to_string as json;

use super::index::{IndexTransaction, timestamp};
use super::objects::{self, ALL_BLOBS, ObjectContents, from_json};
use super::{StoreResult, blobs, buckets, parts};
use crate::backend::{MAX_OPEN_UPLOADS, NewObject, OpenUpload, UploadRef, Written};
use crate::checksum::ChecksumScheme;
use crate::completion::Completion;

pub(crate) const KEEP_UNFINISHED_SECONDS: i64 = 7 * 86_400;

pub(crate) fn start(
    transaction: &IndexTransaction<'_>,
    key: &ClearedKey,
    new: &NewObject,
    checksum: Option<ChecksumScheme>,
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
    let mut insert = sql.prepare_cached("INSERT INTO uploads VALUES (?, ?, ?, ?, ?, ?, ?)")?;
    insert.execute((
        &id,
        bucket,
        key.as_str().as_bytes(),
        transaction.now,
        json(&new.metadata)?,
        json(&new.tags)?,
        json(&checksum)?,
    ))?;
    Ok(id)
}

/// Found only under its own user, bucket and key.
pub(crate) fn find(
    sql: &Connection,
    UploadRef { key, id }: &UploadRef,
) -> StoreResult<(NewObject, Option<ChecksumScheme>)> {
    let mut statement = sql.prepare_cached(
        "SELECT description, tags, checksum FROM uploads WHERE id = ? AND bucket = ? AND key = ?",
    )?;
    let mut rows = statement.query((id, buckets::find(sql, key.bucket())?, key.as_str().as_bytes()))?;
    let row = rows.next()?.ok_or_else(|| s3_error!(NoSuchUpload, "There is no such upload for this key."))?;
    Ok((NewObject { metadata: from_json(row, 0)?, tags: from_json(row, 1)? }, from_json(row, 2)?))
}

pub(crate) fn complete(
    transaction: &mut IndexTransaction<'_>,
    upload: &UploadRef,
    completion: &Completion,
) -> StoreResult<Written> {
    let (new, scheme) = match find(transaction.sql, upload) {
        Ok(found) => found,
        Err(error) => return completed_before(transaction.sql, upload, completion)?.ok_or(error),
    };
    let uploaded = parts::all(transaction.sql, &upload.id)?;
    let used = completion.select(&uploaded)?;
    let (etag, checksum) = (completion.etag(), completion.verify(&used, scheme)?);
    for number in uploaded.iter().map(|part| part.number) {
        if used.binary_search_by_key(&number, |part| part.number).is_err() {
            objects::free(transaction, &upload.id, number..=number)?;
        }
    }
    let size = used.iter().map(|part| part.size).sum();
    let contents = ObjectContents { content: &upload.id, size, etag: &etag, checksum: checksum.as_ref() };
    objects::replace(transaction, &upload.key, &new, &contents, &completion.only_if)?;
    transaction.sql.execute("DELETE FROM uploads WHERE id = ?", [&upload.id])?;
    Ok(Written { etag, checksum })
}

/// The first answer again, for a client that never got it. The object's content id is the upload's id.
fn completed_before(
    sql: &Connection,
    upload: &UploadRef,
    completion: &Completion,
) -> StoreResult<Option<Written>> {
    let row = objects::find(sql, &upload.key).ok();
    let Some(row) = row.filter(|row| row.content == upload.id && row.object.etag == completion.etag()) else {
        return Ok(None);
    };
    let scheme =
        row.object.checksum.map(|(checksum, kind)| ChecksumScheme { algorithm: checksum.algorithm, kind });
    let checksum = completion.verify(&completion.select(&parts::all(sql, &upload.id)?)?, scheme)?;
    Ok(Some(Written { etag: row.object.etag, checksum }))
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
