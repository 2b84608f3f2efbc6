//! Seals a value for a BLOB column, bound to the row that it belongs in.

use zeroize::Zeroizing;

use super::error::DbError;
use crate::vault::{Keys, Sealed};

pub(super) fn seal(keys: &Keys, row: &str, plain: &[u8]) -> Result<Vec<u8>, DbError> {
    Ok(Sealed::new(&keys.calls, row, plain)?.into_bytes())
}

pub(super) fn open(keys: &Keys, row: &str, sealed: &[u8]) -> Result<Zeroizing<Vec<u8>>, DbError> {
    Sealed::from_bytes(sealed)
        .and_then(|sealed| sealed.open(&keys.calls, row).ok())
        .ok_or(DbError::BrokenSeal)
}
