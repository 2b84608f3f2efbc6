use rusqlite::{Connection, OptionalExtension};

use super::{Reader, StoreError};
use crate::keys::Digest;
use crate::vault::SealedVault;

pub fn load(connection: &Connection) -> Result<Option<SealedVault>, StoreError> {
    if !connection.prepare("SELECT 1 FROM sqlite_schema")?.exists([])? {
        return Ok(None);
    }
    match connection.query_one("SELECT record FROM vault", [], |row| row.get::<_, String>(0)).optional()? {
        Some(record) => Ok(Some(serde_json::from_str(&record)?)),
        // Every change leaves an event, so this tells a lost vault from a first start that was cut short.
        None if connection.prepare("SELECT 1 FROM audit")?.exists([])? => Err(StoreError::NoVault),
        None => Ok(None),
    }
}

pub fn save(connection: &Connection, vault: &SealedVault) -> Result<(), StoreError> {
    let sql = "INSERT INTO vault (only_row, record) VALUES (1, ?1) ON CONFLICT DO UPDATE SET record = ?1 WHERE record != ?1";
    connection.execute(sql, [serde_json::to_string(vault)?])?;
    Ok(())
}

impl Reader {
    pub fn vault(&self) -> Result<SealedVault, StoreError> {
        load(&self.0)?.ok_or(StoreError::NoVault)
    }
}

pub fn admin_secret(connection: &Connection) -> Result<Option<Digest>, StoreError> {
    Ok(connection
        .query_one("SELECT admin_secret FROM vault", [], |row| row.get::<_, Option<_>>(0))?
        .map(Digest))
}

pub fn save_admin_secret(connection: &Connection, digest: Option<Digest>) -> Result<(), StoreError> {
    connection.execute("UPDATE vault SET admin_secret = ?", [digest.map(|digest| digest.0)])?;
    Ok(())
}
