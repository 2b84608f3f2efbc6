//! The table of marks.

use std::sync::Arc;

use rusqlite::Connection;

use super::error::DbError;
use super::stored;
use crate::model::{Mark, Tree};

/// Adds the stored marks to `tree`, each with the nodes that are older than it.
pub(crate) fn load_into(tree: &mut Tree, connection: &Connection) -> Result<(), DbError> {
    let mut marks = connection.prepare("SELECT id, record, last_node FROM marks ORDER BY position")?;
    let mut later = connection.prepare("SELECT id FROM nodes WHERE position > ? ORDER BY position DESC")?;
    for row in marks.query_map([], |row| <(i64, String, i64)>::try_from(row))? {
        let (id, record, last_node) = row?;
        let mut before = tree.clone();
        for id in later.query_map([last_node], |row| row.get::<_, String>(0))? {
            before.remove(&id?);
        }
        tree.put_mark(Arc::new(stored::decode_mark(id, &record, &before)?));
    }
    Ok(())
}

pub(crate) fn save(connection: &Connection, mark: &Mark) -> Result<(), DbError> {
    let sql = "INSERT INTO marks (id, record, last_node) VALUES (?1, ?2, (SELECT coalesce(max(position), 0) FROM nodes))
               ON CONFLICT (id) DO UPDATE SET record = ?2";
    connection.execute(sql, (mark.id, stored::encode_mark(mark)?))?;
    Ok(())
}

pub(crate) fn remove(connection: &Connection, id: i64) -> Result<(), DbError> {
    connection.execute("DELETE FROM marks WHERE id = ?", [id])?;
    Ok(())
}
