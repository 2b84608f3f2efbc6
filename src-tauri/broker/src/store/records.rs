use rusqlite::Connection;

use super::StoreError;
use crate::keys::Keys;
use crate::records::Records;
use crate::vault::Sealed;

pub fn load(connection: &Connection, keys: &Keys) -> Result<Records, StoreError> {
    let mut records = Records::default();
    let mut statement = connection.prepare("SELECT kind, name, sealed FROM sealed_records")?;
    for row in statement.query_map([], |row| <(String, String, String)>::try_from(row))? {
        let (kind, name, sealed) = row?;
        records.restore(keys, &kind, name, &serde_json::from_str(&sealed)?)?;
    }
    Ok(records)
}

pub fn save(
    connection: &Connection,
    kind: &str,
    name: &str,
    sealed: Option<&Sealed>,
) -> Result<(), StoreError> {
    match sealed.map(serde_json::to_string).transpose()? {
        Some(sealed) => {
            connection.execute("REPLACE INTO sealed_records VALUES (?, ?, ?)", (kind, name, sealed))?
        }
        None => connection.execute("DELETE FROM sealed_records WHERE kind = ? AND name = ?", (kind, name))?,
    };
    Ok(())
}
