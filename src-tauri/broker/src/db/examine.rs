//! What `lanyard doctor` can learn without starting a broker. It stores nothing, and hands out no key.

use std::path::Path;

use lanyard_api::MasterKeyHome;

use super::database::Database;
use super::error::DbError;
use super::folder::Folder;
use super::open_error::OpenError;
use crate::vault::{Unlock, open_vault};

/// Unlocks and reads an existing data folder as a start would, and says where its key is.
/// None if it has no vault yet.
pub fn examine(path: &Path, unlock: &Unlock) -> Result<Option<MasterKeyHome>, OpenError> {
    let Some(sealed) = read(path, Database::vault)? else { return Ok(None) };
    let keys = open_vault(&sealed, unlock)?;
    read(path, |database| {
        database.load(&keys)?;
        let lost = database.lost_records(&keys)?;
        if lost.is_empty() { Ok(()) } else { Err(DbError::LostRecords(lost)) }
    })?;
    Ok(Some(sealed.home()))
}

/// Holds the folder for one read only, so that a keyring cannot keep a broker waiting for it.
fn read<T>(path: &Path, read: impl FnOnce(&Database) -> Result<T, DbError>) -> Result<T, OpenError> {
    let folder = Folder::claim(path)?;
    let file = folder.database();
    Database::open(folder).and_then(|database| read(&database)).map_err(|error| OpenError::of(error, &file))
}
