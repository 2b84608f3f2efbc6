//! The tables of requests to a person.

use std::sync::Arc;

use imbl::OrdMap;
use lanyard_api::{Order, Time};
use rusqlite::{Connection, OptionalExtension};

use super::database::Reader;
use super::error::DbError;
use super::query::{Conditions, Page};
use super::{blob, stored};
use crate::model::Request;
use crate::vault::Keys;

/// Older ones are deleted, so that an app that keeps asking pushes out only its own.
const CLOSED_FOR_AN_APP: u32 = 500;

pub(super) fn load_open(
    connection: &Connection,
    keys: &Keys,
) -> Result<OrdMap<String, Arc<Request>>, DbError> {
    let mut statement = connection.prepare(
        "SELECT id, requests.sealed, contents.sealed FROM requests LEFT JOIN request_contents AS contents USING (id) WHERE is_open",
    )?;
    let mut open = OrdMap::new();
    for row in statement.query_map([], |row| <(String, Vec<u8>, Option<Vec<u8>>)>::try_from(row))? {
        let (id, sealed, contents) = row?;
        let mut request = read(keys, &id, &sealed)?;
        if request.digest.is_some() {
            let json = blob::open(keys, &contents_row(&id), &contents.ok_or(DbError::BrokenSeal)?)?;
            request.contents = Some(stored::decode_contents(&json)?.into());
        }
        open.insert(id, Arc::new(request));
    }
    Ok(open)
}

pub(super) fn save(
    connection: &Connection,
    keys: &Keys,
    request: &Request,
    is_open: bool,
) -> Result<(), DbError> {
    let (id, app) = (&request.id, request.app.as_deref().unwrap_or_default());
    let sealed = blob::seal(keys, &request_row(id), &stored::encode_request(request)?)?;
    let ended_at = request.ending.as_ref().map(|ending| ending.at.micros());
    let mut update = connection
        .prepare_cached("UPDATE requests SET is_open = ?, ended_at = ?, sealed = ? WHERE id = ?")?;
    if update.execute((is_open, ended_at, &sealed, id))? > 0 {
        return Ok(());
    }
    connection.execute(
        "INSERT INTO requests VALUES (NULL, ?, ?, ?, ?, ?, ?)",
        (id, app, is_open, ended_at, sealed, request.person.as_deref()),
    )?;
    if let Some(contents) = request.contents.as_ref().filter(|_| request.digest.is_some()) {
        let sealed =
            blob::seal(keys, &contents_row(id), &stored::encode_contents(contents, &request.node_id)?)?;
        connection.execute("REPLACE INTO request_contents VALUES (?, ?)", (id, sealed))?;
    }
    connection.execute(
        "DELETE FROM requests WHERE position IN
         (SELECT position FROM requests WHERE app_id = ? AND is_open = 0 ORDER BY position DESC LIMIT -1 OFFSET ?)",
        (app, CLOSED_FOR_AN_APP),
    )?;
    Ok(())
}

pub(super) fn prune(connection: &Connection, before: Time) -> Result<(), DbError> {
    connection.execute("DELETE FROM requests WHERE ended_at < ? AND NOT is_open", [before.micros()])?;
    connection.execute(
        "DELETE FROM request_contents WHERE id IN (SELECT id FROM request_contents AS contents
         WHERE NOT EXISTS (SELECT 1 FROM requests WHERE requests.id = contents.id AND is_open) LIMIT 16)",
        [],
    )?;
    Ok(())
}

impl Reader {
    pub(crate) fn request(&self, id: &str, keys: &Keys) -> Result<Option<Request>, DbError> {
        let sealed = self
            .0
            .query_one("SELECT sealed FROM requests WHERE id = ?", [id], |row| row.get::<_, Vec<u8>>(0));
        sealed.optional()?.map(|sealed| read(keys, id, &sealed)).transpose()
    }

    /// Latest first, each with whether it is still open. With a `person`, only theirs.
    pub(crate) fn ended_requests(
        &self,
        person: Option<String>,
        limit: u32,
        keys: &Keys,
    ) -> Result<Vec<(Request, bool)>, DbError> {
        let ended = Conditions::default().and("ended_at IS NOT NULL").and_given("person_id = ?", person);
        let page = Page { order: Order::Desc, ..Page::first(limit, "ended_at DESC, position") };
        let rows = ended.rows(&self.0, "SELECT id, sealed, is_open FROM requests", page, |row| {
            Ok(<(String, Vec<u8>, bool)>::try_from(row)?)
        })?;
        rows.into_iter().map(|(id, sealed, is_open)| Ok((read(keys, &id, &sealed)?, is_open))).collect()
    }
}

fn read(keys: &Keys, id: &str, sealed: &[u8]) -> Result<Request, DbError> {
    Ok(stored::decode_request(&blob::open(keys, &request_row(id), sealed)?)?)
}

pub(super) fn request_row(id: &str) -> String {
    format!("request {id}")
}

pub(super) fn contents_row(id: &str) -> String {
    format!("the contents of request {id}")
}
