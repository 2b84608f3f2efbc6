//! The table of vault records. Each is sealed, and bound to its kind and name.

use std::collections::BTreeSet;

use rusqlite::{Connection, OptionalExtension};

use super::error::DbError;
use super::stored;
use crate::model::{RecordKind, Records, VaultRecord};
use crate::vault::{Keys, Sealed};

const NAMES_PURPOSE: &str = "the names of the records";

pub(crate) fn load(connection: &Connection, keys: &Keys) -> Result<Records, DbError> {
    let mut records = Records::default();
    let mut statement = connection.prepare("SELECT kind, name, sealed FROM sealed_records")?;
    for row in statement.query_map([], |row| <(String, String, String)>::try_from(row))? {
        let (kind, name, sealed) = row?;
        let sealed: Sealed = serde_json::from_str(&sealed)?;
        let json = sealed.open(&keys.records, &purpose(&kind, &name)).map_err(|_| DbError::BrokenSeal)?;
        records.put(name, stored::decode_record(kind.parse().map_err(|_| DbError::Newer)?, &json)?);
    }
    Ok(records)
}

pub(crate) fn save(
    connection: &Connection,
    keys: &Keys,
    name: &str,
    record: &VaultRecord,
) -> Result<(), DbError> {
    let kind = record.kind().to_string();
    let sealed = Sealed::new(&keys.records, &purpose(&kind, name), &stored::encode_record(record)?)?;
    let sealed = serde_json::to_string(&sealed)?;
    connection.execute("REPLACE INTO sealed_records VALUES (?, ?, ?)", (&kind, name, sealed))?;
    change_names(connection, keys, |names| _ = names.insert(purpose(&kind, name)))
}

pub(crate) fn remove(
    connection: &Connection,
    keys: &Keys,
    kind: RecordKind,
    name: &str,
) -> Result<(), DbError> {
    connection.execute("DELETE FROM sealed_records WHERE kind = ? AND name = ?", (kind.to_string(), name))?;
    change_names(connection, keys, |names| _ = names.remove(&purpose(&kind.to_string(), name)))
}

/// The records that were saved and never removed, but whose rows are gone.
pub(crate) fn lost(connection: &Connection, keys: &Keys) -> Result<Vec<String>, DbError> {
    match saved_names(connection, keys) {
        Ok(saved) => Ok(saved.difference(&present_names(connection)?).cloned().collect()),
        Err(DbError::LostRecords(lost)) => Ok(lost),
        Err(error) => Err(error),
    }
}

/// Makes the list of names that a new or migrated database lacks.
pub(crate) fn start_names(connection: &Connection, keys: &Keys) -> Result<(), DbError> {
    let is_new = connection.prepare("SELECT 1 FROM sealed_names WHERE sealed IS NULL")?.exists([])?;
    if is_new { accept_loss(connection, keys) } else { Ok(()) }
}

/// Rewrites the list of names from the rows that exist, so that no record counts as lost any more.
pub(crate) fn accept_loss(connection: &Connection, keys: &Keys) -> Result<(), DbError> {
    save_names(connection, keys, &present_names(connection)?)
}

fn present_names(connection: &Connection) -> Result<BTreeSet<String>, DbError> {
    let mut statement = connection.prepare("SELECT kind || '/' || name FROM sealed_records")?;
    Ok(statement.query_map([], |row| row.get(0))?.collect::<Result<_, _>>()?)
}

fn saved_names(connection: &Connection, keys: &Keys) -> Result<BTreeSet<String>, DbError> {
    let row =
        connection.query_one("SELECT sealed FROM sealed_names", [], |row| row.get::<_, Option<String>>(0));
    let row = row.optional()?.ok_or_else(|| DbError::LostRecords(vec!["its list of records".into()]))?;
    let Some(sealed) = row else { return present_names(connection) };
    let json = serde_json::from_str::<Sealed>(&sealed)?.open(&keys.records, NAMES_PURPOSE);
    Ok(serde_json::from_slice(&json.map_err(|_| DbError::BrokenSeal)?)?)
}

/// It starts from the saved list, not from the rows, so that a row that was deleted meanwhile still shows.
fn change_names(
    connection: &Connection,
    keys: &Keys,
    change: impl FnOnce(&mut BTreeSet<String>),
) -> Result<(), DbError> {
    let mut names = saved_names(connection, keys)?;
    change(&mut names);
    save_names(connection, keys, &names)
}

fn save_names(connection: &Connection, keys: &Keys, names: &BTreeSet<String>) -> Result<(), DbError> {
    let sealed = Sealed::new(&keys.records, NAMES_PURPOSE, &serde_json::to_vec(names)?)?;
    connection.execute("REPLACE INTO sealed_names VALUES (1, ?)", [serde_json::to_string(&sealed)?])?;
    Ok(())
}

pub(crate) fn purpose(kind: &str, name: &str) -> String {
    format!("{kind}/{name}")
}
