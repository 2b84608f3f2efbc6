use std::ops::RangeInclusive;

use lanyard_policy::storage::ClearedKey;
use rusqlite::{Connection, OptionalExtension, Row};
use s3s::s3_error;
use serde::de::DeserializeOwned;
use serde_json::to_string as json;

use super::index::{Change, timestamp};
use super::pieces::{NewPiece, Place};
use super::{Outcome, buckets};
use crate::backend::{NewObject, Object};
use crate::body::Checksum;
use crate::conditions::Conditions;
use crate::description::Tags;

pub const EVERY_PIECE: RangeInclusive<i32> = 1..=i32::MAX;

pub struct Record {
    pub object: Object,
    pub content: String,
    pub tags: Tags,
}

/// Pieces that are in the index already, and what they add up to.
pub struct Contents<'a> {
    pub content: &'a str,
    pub size: u64,
    pub etag: &'a str,
    pub checksum: Option<&'a Checksum>,
}

pub fn find(sql: &Connection, key: &ClearedKey) -> Outcome<Record> {
    let mut statement = sql.prepare_cached(
        "SELECT size, etag, modified, description, checksum, content, tags FROM objects WHERE bucket = ? AND key = ?",
    )?;
    let mut rows = statement.query((buckets::find(sql, key.bucket())?, key.as_str().as_bytes()))?;
    let row = rows.next()?.ok_or_else(|| s3_error!(NoSuchKey, "There is no object with this key."))?;
    let object = Object {
        size: row.get(0)?,
        etag: row.get(1)?,
        modified: timestamp(row.get(2)?),
        description: from_json(row, 3)?,
        checksum: from_json(row, 4)?,
    };
    Ok(Record { object, content: row.get(5)?, tags: from_json(row, 6)? })
}

/// In order, with their sizes.
pub fn pieces(sql: &Connection, content: &str) -> Outcome<Vec<(u64, Place)>> {
    let mut statement =
        sql.prepare_cached("SELECT size, file, bytes FROM pieces WHERE content = ? ORDER BY number")?;
    let read = |row: &Row<'_>| {
        let place = match row.get(1)? {
            Some(name) => Place::File { name },
            None => Place::Index(row.get::<_, Vec<u8>>(2)?.into()),
        };
        Ok((row.get(0)?, place))
    };
    statement.query_and_then([content], read)?.collect()
}

pub fn replace(
    change: &mut Change<'_>,
    key: &ClearedKey,
    new: &NewObject,
    contents: &Contents<'_>,
    only_if: &Conditions,
) -> Outcome {
    let bucket = buckets::find_or_create(change, key.bucket())?;
    // A refusal undoes the removal, with all else in this change.
    only_if.check_write(remove(change, Some(bucket), key)?.as_deref())?;
    change.sql.prepare_cached("INSERT INTO objects VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)")?.execute((
        bucket,
        key.as_str().as_bytes(),
        contents.size,
        contents.etag,
        change.now,
        contents.content,
        json(&new.description)?,
        json(&new.tags)?,
        json(&contents.checksum)?,
    ))?;
    Ok(())
}

pub fn delete(change: &mut Change<'_>, key: &ClearedKey) -> Outcome {
    remove(change, buckets::find(change.sql, key.bucket())?, key).map(drop)
}

pub fn set_tags(change: &Change<'_>, key: &ClearedKey, tags: &Tags) -> Outcome {
    if tags.iter().next().is_some() {
        change.require_room()?;
    }
    let mut statement =
        change.sql.prepare_cached("UPDATE objects SET tags = ? WHERE bucket = ? AND key = ?")?;
    match statement.execute((
        json(tags)?,
        buckets::find(change.sql, key.bucket())?,
        key.as_str().as_bytes(),
    ))? {
        0 => Err(s3_error!(NoSuchKey, "The key does not exist.").into()),
        _ => Ok(()),
    }
}

pub fn add_piece(change: &mut Change<'_>, content: &str, number: i32, piece: NewPiece) -> Outcome {
    change.added.extend(piece.file);
    change.require_room()?;
    let (file, bytes) = match &piece.place {
        Place::File { name } => (Some(name), None),
        Place::Index(bytes) => (None, Some(&**bytes)),
    };
    let mut statement = change.sql.prepare_cached("INSERT INTO pieces VALUES (?, ?, ?, ?, ?, ?, ?)")?;
    statement.execute((content, number, piece.size, &piece.etag, change.now, file, bytes))?;
    Ok(())
}

pub fn free(change: &mut Change<'_>, content: &str, numbers: RangeInclusive<i32>) -> Outcome {
    let mut statement = change
        .sql
        .prepare_cached("DELETE FROM pieces WHERE content = ? AND number BETWEEN ? AND ? RETURNING file")?;
    for file in statement
        .query_map((content, numbers.start(), numbers.end()), |row| row.get::<_, Option<String>>(0))?
    {
        change.freed.extend(file?.map(|name| (content.to_owned(), name)));
    }
    Ok(())
}

pub fn from_json<T: DeserializeOwned>(row: &Row<'_>, column: usize) -> Outcome<T> {
    Ok(serde_json::from_str(&row.get::<_, String>(column)?)?)
}

/// Returns the ETag of what was there.
fn remove(change: &mut Change<'_>, bucket: Option<i64>, key: &ClearedKey) -> Outcome<Option<String>> {
    let removed: Option<(String, String)> = change
        .sql
        .prepare_cached("DELETE FROM objects WHERE bucket = ? AND key = ? RETURNING content, etag")?
        .query_one((bucket, key.as_str().as_bytes()), |row| Ok((row.get(0)?, row.get(1)?)))
        .optional()?;
    removed.map(|(content, etag)| free(change, &content, EVERY_PIECE).map(|()| etag)).transpose()
}
