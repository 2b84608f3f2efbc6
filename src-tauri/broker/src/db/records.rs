//! The table of vault records. Each is sealed, and bound to its kind and name.

use rusqlite::Connection;

use super::error::DbError;
use super::stored;
use crate::model::{RecordKind, Records, VaultRecord};
use crate::vault::{Keys, Sealed};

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
    connection.execute("REPLACE INTO sealed_records VALUES (?, ?, ?)", (kind, name, sealed))?;
    Ok(())
}

pub(crate) fn remove(connection: &Connection, kind: RecordKind, name: &str) -> Result<(), DbError> {
    connection.execute("DELETE FROM sealed_records WHERE kind = ? AND name = ?", (kind.to_string(), name))?;
    Ok(())
}

pub(crate) fn purpose(kind: &str, name: &str) -> String {
    format!("{kind}/{name}")
}
