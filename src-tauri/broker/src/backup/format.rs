//! The file: a line that names the format, a line of JSON with the vault, and then the database in sealed
//! chunks. Each chunk is bound to this backup, to its position, and to whether it is the last, so none can be
//! swapped, moved or cut off. A chunk that is not full is the last.

use std::fs::File;
use std::io::{self, BufRead, Read, Write};

use lanyard_api::Secret;

use super::restore::RestoreError;
use crate::vault::{Key, Keys, Sealed, SealedVault, Unlock, VaultError, seal_vault};

const NAME: &str = "lanyard-backup ";
const VERSION: &str = "1\n";
const CHUNK_BYTES: usize = 1024 * 1024;
const MAX_LINE_BYTES: u64 = 64 * 1024;

pub(crate) struct BackupWriter {
    database: Option<File>,
    key: Key,
    id: String,
    index: u64,
}

impl BackupWriter {
    /// Also gives all that comes before the first chunk.
    pub(crate) fn new(keys: &Keys, passphrase: &Secret, database: File) -> io::Result<(Vec<u8>, Self)> {
        let vault = seal_vault(keys, &Unlock::by(passphrase.clone())).map_err(io::Error::other)?;
        let head = format!("{NAME}{VERSION}{}\n", serde_json::to_string(&vault)?);
        Ok((
            head.into(),
            Self { database: Some(database), key: keys.records.clone(), id: vault.id().into(), index: 0 },
        ))
    }

    pub(crate) fn next_chunk(&mut self) -> io::Result<Option<Vec<u8>>> {
        let Some(database) = &mut self.database else { return Ok(None) };
        let chunk = read_up_to(database, CHUNK_BYTES)?;
        let is_last = chunk.len() < CHUNK_BYTES;
        self.database.take_if(|_| is_last);
        let sealed = Sealed::new(&self.key, &purpose(&self.id, self.index, is_last), &chunk)
            .map_err(io::Error::other)?;
        self.index += 1;
        Ok(Some(sealed.into_bytes()))
    }
}

/// Writes the database in `backup` to `database`, and gives the keys to it.
pub(crate) fn unseal(
    mut backup: impl BufRead,
    passphrase: &Secret,
    database: &mut File,
) -> Result<Keys, RestoreError> {
    let mut line = || {
        let mut line = Vec::new();
        (&mut backup)
            .take(MAX_LINE_BYTES)
            .read_until(b'\n', &mut line)
            .map(|_| line)
            .map_err(RestoreError::Unreadable)
    };
    match line()?.strip_prefix(NAME.as_bytes()) {
        Some(version) if version == VERSION.as_bytes() => {}
        Some(version)
            if version.strip_suffix(b"\n").is_some_and(|number| number.iter().all(u8::is_ascii_digit)) =>
        {
            return Err(RestoreError::Newer);
        }
        Some(_) => return Err(RestoreError::Damaged),
        None => return Err(RestoreError::NotABackup),
    }
    let vault: SealedVault = serde_json::from_slice(&line()?).map_err(|_| RestoreError::Damaged)?;
    let keys = vault.open_with(passphrase).map_err(|error| match error {
        VaultError::WrongPassphrase => RestoreError::WrongPassphrase,
        _ => RestoreError::Damaged,
    })?;

    for index in 0.. {
        let chunk =
            read_up_to(&mut backup, CHUNK_BYTES + Sealed::OVERHEAD).map_err(RestoreError::Unreadable)?;
        let is_last = chunk.len() < CHUNK_BYTES + Sealed::OVERHEAD;
        let opened = Sealed::from_bytes(&chunk)
            .and_then(|chunk| chunk.open(&keys.records, &purpose(vault.id(), index, is_last)).ok());
        database.write_all(&opened.ok_or(RestoreError::Damaged)?)?;
        if is_last {
            break;
        }
    }
    Ok(keys)
}

fn read_up_to(source: &mut impl Read, limit: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(limit);
    source.take(limit as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn purpose(id: &str, index: u64, is_last: bool) -> String {
    format!("backup/{id}/{index}/{}", if is_last { "last" } else { "more" })
}
