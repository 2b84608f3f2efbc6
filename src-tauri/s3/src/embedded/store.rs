//! The operations that need both the index and the files.

use std::fs::{self, DirBuilder};
use std::path::{Path, PathBuf};

use futures_util::StreamExt;
use lanyard_policy::storage::ClearedKey;
use rusqlite::Connection;
use s3s::dto::Range;
use s3s::s3_error;

use super::blobs::{self, BlobLocation};
use super::index::Index;
use super::objects::{self, ObjectRow};
use super::{StoreError, StoreResult, uploads};
use crate::backend::{CopyFrom, Download, NewObject, Payload, UploadRef};
use crate::metadata::Tags;
use crate::preconditions::Preconditions;

pub(crate) struct ObjectStore {
    pub index: Index,
    blobs: PathBuf,
}

impl ObjectStore {
    pub(crate) fn open(folder: &Path) -> StoreResult<Self> {
        let (database, blobs) = (folder.join("index.db"), folder.join("pieces"));
        let mut builder = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(&blobs)?;
        // With a new, empty index, every blob would be deleted as an orphan.
        if !fs::metadata(&database).is_ok_and(|file| file.len() > 0) && fs::read_dir(&blobs)?.next().is_some()
        {
            return Err(StoreError::Failed(
                "its index.db is missing; put back a copy, or move the folder away".into(),
            ));
        }
        // SQLite gives its journal files the mode of the database.
        blobs::private().create(true).truncate(false).open(&database)?;
        folder.ancestors().take(2).try_for_each(blobs::sync_folder)?;
        let index = Index::open(&database, blobs.clone(), |sql| delete_orphan_files(sql, &blobs))?;
        Ok(Self { index, blobs })
    }

    pub(crate) async fn get(&self, key: ClearedKey, range: Option<Range>) -> StoreResult<(Download, Tags)> {
        let folder = self.blobs.clone();
        self.index
            .read(move |sql, leases| {
                let ObjectRow { object, content, tags } = objects::find(sql, &key)?;
                let range = range
                    .map(|range| range.check(object.size))
                    .transpose()
                    .map_err(|_| s3_error!(InvalidRange, "The range lies outside the object."))?;
                let range = range.filter(|range| !range.is_empty());
                let blobs = objects::blobs(sql, &content)?;
                let has_files =
                    blobs.iter().any(|(_, location)| matches!(location, BlobLocation::File { .. }));
                let lease = has_files.then(|| leases.take(&content));
                let body = blobs::read(&folder, blobs, range.as_ref().unwrap_or(&(0..object.size)), lease);
                Ok((Download { object, range, body }, tags))
            })
            .await
    }

    pub(crate) async fn read_source(&self, source: &CopyFrom) -> StoreResult<(Payload, Tags)> {
        let (Download { object, range, body }, tags) = self.get(source.key.clone(), source.range).await?;
        if source.etag.as_ref().is_some_and(|judged| *judged != object.etag) {
            return Err(s3_error!(PreconditionFailed, "A condition of the request does not hold.").into());
        }
        let length = range.map_or(object.size, |range| range.end - range.start);
        Ok((Payload { length, bytes: body.fuse().boxed(), body_outcome: Default::default() }, tags))
    }

    pub(crate) async fn put(
        &self,
        key: ClearedKey,
        new: NewObject,
        payload: Payload,
        only_if: Preconditions,
    ) -> StoreResult<String> {
        let body_outcome = payload.body_outcome.clone();
        let blob = blobs::write(&self.blobs, payload).await?;
        let (content, size, etag) = (blobs::random_name()?, blob.size, blob.etag.clone());
        self.index
            .commit(move |transaction| {
                objects::add_blob(transaction, &content, 1, blob)?;
                let contents = objects::ObjectContents {
                    content: &content,
                    size,
                    etag: &etag,
                    checksum: body_outcome.checksum(),
                };
                objects::replace(transaction, &key, &new, &contents, &only_if)?;
                Ok(etag)
            })
            .await
    }

    pub(crate) async fn put_part(
        &self,
        upload: UploadRef,
        number: i32,
        payload: Payload,
    ) -> StoreResult<String> {
        // The upload is looked up before the body is read and again after, since it may be aborted meanwhile.
        let upload = self.index.read(move |sql, _| uploads::find(sql, &upload).map(|_| upload)).await?;
        let blob = blobs::write(&self.blobs, payload).await?;
        let etag = blob.etag.clone();
        self.index
            .commit(move |transaction| {
                uploads::find(transaction.sql, &upload)?;
                objects::free(transaction, &upload.id, number..=number)?;
                objects::add_blob(transaction, &upload.id, number, blob)?;
                Ok(etag)
            })
            .await
    }
}

/// Deletes the blob files that the index does not refer to, which a crash can leave.
fn delete_orphan_files(sql: &Connection, folder: &Path) -> StoreResult {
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
