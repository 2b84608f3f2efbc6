//! The row that holds the sealed vault and the admin secret's digest.

use rusqlite::{Connection, OptionalExtension};

use super::database::Reader;
use super::error::DbError;
use crate::vault::{Digest, SealedVault};

pub(crate) fn load(connection: &Connection) -> Result<Option<SealedVault>, DbError> {
    if !connection.prepare("SELECT 1 FROM sqlite_schema")?.exists([])? {
        return Ok(None);
    }
    match connection.query_one("SELECT record FROM vault", [], |row| row.get::<_, String>(0)).optional()? {
        Some(record) => Ok(Some(serde_json::from_str(&record)?)),
        // Every change leaves an event, so this tells a lost vault from a first start that was cut short.
        None if connection.prepare("SELECT 1 FROM audit")?.exists([])? => Err(DbError::NoVault),
        None => Ok(None),
    }
}

pub(crate) fn save(connection: &Connection, vault: &SealedVault) -> Result<(), DbError> {
    let sql = "INSERT INTO vault (only_row, record) VALUES (1, ?1) ON CONFLICT DO UPDATE SET record = ?1 WHERE record != ?1";
    connection.execute(sql, [serde_json::to_string(vault)?])?;
    Ok(())
}

impl Reader {
    pub(crate) fn vault(&self) -> Result<SealedVault, DbError> {
        load(&self.0)?.ok_or(DbError::NoVault)
    }
}

pub(crate) fn admin_secret(connection: &Connection) -> Result<Option<Digest>, DbError> {
    Ok(connection
        .query_one("SELECT admin_secret FROM vault", [], |row| row.get::<_, Option<_>>(0))?
        .map(Digest))
}

pub(crate) fn save_admin_secret(connection: &Connection, digest: Option<Digest>) -> Result<(), DbError> {
    connection.execute("UPDATE vault SET admin_secret = ?", [digest.map(|digest| digest.0)])?;
    Ok(())
}
