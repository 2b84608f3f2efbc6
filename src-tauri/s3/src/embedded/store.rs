//! The operations that need both the index and the files.

use std::fs::{self, DirBuilder};
use std::path::{Path, PathBuf};

use futures_util::StreamExt;
use lanyard_policy::storage::ClearedKey;
use rusqlite::Connection;
use s3s::dto::Range;
use s3s::s3_error;

use super::index::Index;
use super::objects::{self, Record};
use super::pieces::{self, Place};
use super::{Fault, Outcome, uploads};
use crate::backend::{Fetched, NewObject, Payload, Source, Upload};
use crate::conditions::Conditions;
use crate::description::Tags;

pub struct Store {
    pub index: Index,
    pieces: PathBuf,
}

impl Store {
    pub fn open(folder: &Path) -> Outcome<Self> {
        let (database, pieces) = (folder.join("index.db"), folder.join("pieces"));
        let mut builder = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(&pieces)?;
        // A new index would name no file, and all of them would be cleared away as leftovers.
        if !fs::metadata(&database).is_ok_and(|file| file.len() > 0)
            && fs::read_dir(&pieces)?.next().is_some()
        {
            return Err(Fault::Failed(
                "its index.db is missing; put back a copy, or move the folder away".into(),
            ));
        }
        // SQLite gives its journal files the mode of the database.
        pieces::private().create(true).truncate(false).open(&database)?;
        folder.ancestors().take(2).try_for_each(pieces::sync_folder)?;
        let index = Index::open(&database, pieces.clone(), |sql| clear_leftovers(sql, &pieces))?;
        Ok(Self { index, pieces })
    }

    pub async fn get(&self, key: ClearedKey, range: Option<Range>) -> Outcome<(Fetched, Tags)> {
        let folder = self.pieces.clone();
        self.index
            .read(move |sql, leases| {
                let Record { object, content, tags } = objects::find(sql, &key)?;
                let range = range
                    .map(|range| range.check(object.size))
                    .transpose()
                    .map_err(|_| s3_error!(InvalidRange, "The range lies outside the object."))?;
                let range = range.filter(|range| !range.is_empty());
                let pieces = objects::pieces(sql, &content)?;
                let has_files = pieces.iter().any(|(_, place)| matches!(place, Place::File { .. }));
                let lease = has_files.then(|| leases.take(&content));
                let body = pieces::read(&folder, pieces, range.as_ref().unwrap_or(&(0..object.size)), lease);
                Ok((Fetched { object, range, body }, tags))
            })
            .await
    }

    pub async fn read_source(&self, source: &Source) -> Outcome<(Payload, Tags)> {
        let (Fetched { object, range, body }, tags) = self.get(source.key.clone(), source.range).await?;
        if source.etag.as_ref().is_some_and(|judged| *judged != object.etag) {
            return Err(s3_error!(PreconditionFailed, "A condition of the request does not hold.").into());
        }
        let length = range.map_or(object.size, |range| range.end - range.start);
        Ok((Payload { length, bytes: body.fuse().boxed(), receipt: Default::default() }, tags))
    }

    pub async fn put(
        &self,
        key: ClearedKey,
        new: NewObject,
        payload: Payload,
        only_if: Conditions,
    ) -> Outcome<String> {
        let receipt = payload.receipt.clone();
        let piece = pieces::write(&self.pieces, payload).await?;
        let (content, size, etag) = (pieces::random_name()?, piece.size, piece.etag.clone());
        self.index
            .change(move |change| {
                objects::add_piece(change, &content, 1, piece)?;
                let contents =
                    objects::Contents { content: &content, size, etag: &etag, checksum: receipt.checksum() };
                objects::replace(change, &key, &new, &contents, &only_if)?;
                Ok(etag)
            })
            .await
    }

    pub async fn put_part(&self, upload: Upload, number: i32, payload: Payload) -> Outcome<String> {
        // Asked before the bytes are taken, and again after, since it may have been aborted meanwhile.
        let upload = self.index.read(move |sql, _| uploads::find(sql, &upload).map(|_| upload)).await?;
        let piece = pieces::write(&self.pieces, payload).await?;
        let etag = piece.etag.clone();
        self.index
            .change(move |change| {
                uploads::find(change.sql, &upload)?;
                objects::free(change, &upload.id, number..=number)?;
                objects::add_piece(change, &upload.id, number, piece)?;
                Ok(etag)
            })
            .await
    }
}

/// Deletes the files that a crash left with nothing to name them.
fn clear_leftovers(sql: &Connection, folder: &Path) -> Outcome {
    let mut is_named = sql.prepare("SELECT 1 FROM pieces WHERE file = ?")?;
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        let is_ours = name.len() == 32 && name.bytes().all(|byte| byte.is_ascii_hexdigit());
        if is_ours && !is_named.exists([name])? {
            fs::remove_file(entry.path())?;
        }
    }
    Ok(())
}
