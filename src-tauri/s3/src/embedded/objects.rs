//! SQL for objects and their blobs.

use std::ops::RangeInclusive;

use lanyard_policy::storage::ClearedKey;
use rusqlite::{Connection, OptionalExtension, Row};
use s3s::s3_error;
use serde::de::DeserializeOwned;
use serde_json::to_string as json;

use super::blobs::{BlobLocation, NewBlob};
use super::index::{IndexTransaction, timestamp};
use super::{StoreResult, buckets};
use crate::backend::{NewObject, ObjectInfo};
use crate::checksum::Checksum;
use crate::metadata::Tags;
use crate::preconditions::Preconditions;

pub(crate) const ALL_BLOBS: RangeInclusive<i32> = 1..=i32::MAX;

pub(crate) struct ObjectRow {
    pub object: ObjectInfo,
    pub content: String,
    pub tags: Tags,
}

/// Blobs that are already in the index under the id `content`, with their total size and ETag.
pub(crate) struct ObjectContents<'a> {
    pub content: &'a str,
    pub size: u64,
    pub etag: &'a str,
    pub checksum: Option<&'a Checksum>,
}

pub(crate) fn find(sql: &Connection, key: &ClearedKey) -> StoreResult<ObjectRow> {
    let mut statement = sql.prepare_cached(
        "SELECT size, etag, modified, description, checksum, content, tags FROM objects WHERE bucket = ? AND key = ?",
    )?;
    let mut rows = statement.query((buckets::find(sql, key.bucket())?, key.as_str().as_bytes()))?;
    let row = rows.next()?.ok_or_else(|| s3_error!(NoSuchKey, "There is no object with this key."))?;
    let (checksum, tags): (Option<Checksum>, Tags) = (from_json(row, 4)?, from_json(row, 6)?);
    let kind = checksum.as_ref().map(Checksum::kind);
    let object = ObjectInfo {
        size: row.get(0)?,
        etag: row.get(1)?,
        modified: timestamp(row.get(2)?),
        metadata: from_json(row, 3)?,
        tag_count: tags.iter().count(),
        range: None,
        checksum: checksum.zip(kind),
        part_count: None,
    };
    Ok(ObjectRow { object, content: row.get(5)?, tags })
}

/// The blobs of one content id, in order, with their sizes.
pub(crate) fn blobs(sql: &Connection, content: &str) -> StoreResult<Vec<(u64, BlobLocation)>> {
    let mut statement =
        sql.prepare_cached("SELECT size, file, bytes FROM pieces WHERE content = ? ORDER BY number")?;
    let read = |row: &Row<'_>| {
        let location = match row.get(1)? {
            Some(name) => BlobLocation::File { name },
            None => BlobLocation::Index(row.get::<_, Vec<u8>>(2)?.into()),
        };
        Ok((row.get(0)?, location))
    };
    statement.query_and_then([content], read)?.collect()
}

pub(crate) fn replace(
    transaction: &mut IndexTransaction<'_>,
    key: &ClearedKey,
    new: &NewObject,
    contents: &ObjectContents<'_>,
    only_if: &Preconditions,
) -> StoreResult {
    let bucket = buckets::find_or_create(transaction, key.bucket())?;
    // If a precondition fails, the savepoint rolls the removal back.
    only_if.check_write(remove(transaction, Some(bucket), key)?.as_deref())?;
    transaction.sql.prepare_cached("INSERT INTO objects VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)")?.execute((
        bucket,
        key.as_str().as_bytes(),
        contents.size,
        contents.etag,
        transaction.now,
        contents.content,
        json(&new.metadata)?,
        json(&new.tags)?,
        json(&contents.checksum)?,
    ))?;
    Ok(())
}

pub(crate) fn delete(transaction: &mut IndexTransaction<'_>, key: &ClearedKey) -> StoreResult {
    remove(transaction, buckets::find(transaction.sql, key.bucket())?, key).map(drop)
}

pub(crate) fn set_tags(transaction: &IndexTransaction<'_>, key: &ClearedKey, tags: &Tags) -> StoreResult {
    if tags.iter().next().is_some() {
        transaction.require_free_space()?;
    }
    let mut statement =
        transaction.sql.prepare_cached("UPDATE objects SET tags = ? WHERE bucket = ? AND key = ?")?;
    match statement.execute((
        json(tags)?,
        buckets::find(transaction.sql, key.bucket())?,
        key.as_str().as_bytes(),
    ))? {
        0 => Err(s3_error!(NoSuchKey, "The key does not exist.").into()),
        _ => Ok(()),
    }
}

pub(crate) fn add_blob(
    transaction: &mut IndexTransaction<'_>,
    content: &str,
    number: i32,
    blob: NewBlob,
    checksums: &[Checksum],
) -> StoreResult {
    transaction.added.extend(blob.file);
    transaction.require_free_space()?;
    let (file, bytes) = match &blob.location {
        BlobLocation::File { name } => (Some(name), None),
        BlobLocation::Index(bytes) => (None, Some(&**bytes)),
    };
    let mut statement =
        transaction.sql.prepare_cached("INSERT INTO pieces VALUES (?, ?, ?, ?, ?, ?, ?, ?)")?;
    statement.execute((
        content,
        number,
        blob.size,
        &blob.etag,
        transaction.now,
        file,
        bytes,
        json(checksums)?,
    ))?;
    Ok(())
}

pub(crate) fn free(
    transaction: &mut IndexTransaction<'_>,
    content: &str,
    numbers: RangeInclusive<i32>,
) -> StoreResult {
    let mut statement = transaction
        .sql
        .prepare_cached("DELETE FROM pieces WHERE content = ? AND number BETWEEN ? AND ? RETURNING file")?;
    for file in statement
        .query_map((content, numbers.start(), numbers.end()), |row| row.get::<_, Option<String>>(0))?
    {
        transaction.freed.extend(file?.map(|name| (content.to_owned(), name)));
    }
    Ok(())
}

pub(crate) fn from_json<T: DeserializeOwned>(row: &Row<'_>, column: usize) -> StoreResult<T> {
    Ok(serde_json::from_str(&row.get::<_, String>(column)?)?)
}

/// Returns the ETag of what was there.
fn remove(
    transaction: &mut IndexTransaction<'_>,
    bucket: Option<i64>,
    key: &ClearedKey,
) -> StoreResult<Option<String>> {
    let removed: Option<(String, String)> = transaction
        .sql
        .prepare_cached("DELETE FROM objects WHERE bucket = ? AND key = ? RETURNING content, etag")?
        .query_one((bucket, key.as_str().as_bytes()), |row| Ok((row.get(0)?, row.get(1)?)))
        .optional()?;
    removed.map(|(content, etag)| free(transaction, &content, ALL_BLOBS).map(|()| etag)).transpose()
}
