//! The operations that need both the index and the files.

use std::fs::{self, DirBuilder};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt};
use lanyard_policy::storage::ClearedKey;
use parking_lot::Mutex;
use rusqlite::Connection;

use super::blobs::{self, BlobLocation, NewBlob};
use super::index::Index;
use super::objects::{self, ObjectRow};
use super::{StoreError, StoreResult, parts, uploads};
use crate::backend::{CopyFrom, Download, NewObject, Payload, Span, UploadRef, Written};
use crate::checksum::{Algorithm, Checksum};
use crate::metadata::Tags;
use crate::preconditions::{Preconditions, precondition_failed};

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

    pub(crate) async fn get(&self, key: ClearedKey, span: Span) -> StoreResult<(Download, Tags)> {
        let folder = self.blobs.clone();
        self.index
            .read(move |sql, leases| {
                let ObjectRow { object, content, tags } = parts::find_span(sql, &key, span)?;
                let blobs = objects::blobs(sql, &content)?;
                let has_files =
                    blobs.iter().any(|(_, location)| matches!(location, BlobLocation::File { .. }));
                let lease = has_files.then(|| leases.take(&content));
                let body =
                    blobs::read(&folder, blobs, object.range.as_ref().unwrap_or(&(0..object.size)), lease);
                Ok((Download { object, body }, tags))
            })
            .await
    }

    /// The bytes to copy, with the source's tags and the algorithm of its checksum.
    pub(crate) async fn read_source(
        &self,
        source: &CopyFrom,
    ) -> StoreResult<(Payload, Tags, Option<Algorithm>)> {
        let span = source.range.map_or(Span::Whole, Span::Range);
        let (Download { object, body }, tags) = self.get(source.key.clone(), span).await?;
        if source.etag.as_ref().is_some_and(|judged| *judged != object.etag) {
            return Err(precondition_failed().into());
        }
        let payload =
            Payload { length: object.length(), bytes: body.fuse().boxed(), body_outcome: Arc::default() };
        Ok((payload, tags, object.checksum.map(|(checksum, _)| checksum.algorithm)))
    }

    /// The object gets a checksum of `algorithm`, or else the one that the client sent.
    pub(crate) async fn put(
        &self,
        key: ClearedKey,
        new: NewObject,
        payload: Payload,
        algorithm: Option<Algorithm>,
        only_if: Preconditions,
    ) -> StoreResult<Written> {
        let (blob, checksums) = self.write_blob(payload, algorithm).await?;
        let (content, size, etag) = (blobs::random_name()?, blob.size, blob.etag.clone());
        self.index
            .commit(move |transaction| {
                objects::add_blob(transaction, &content, 1, blob, &[])?;
                let checksum = checksums.into_iter().next();
                let contents = objects::ObjectContents {
                    content: &content,
                    size,
                    etag: &etag,
                    checksum: checksum.as_ref(),
                };
                objects::replace(transaction, &key, &new, &contents, &only_if)?;
                Ok(Written { etag, checksum })
            })
            .await
    }

    pub(crate) async fn put_part(
        &self,
        upload: UploadRef,
        number: i32,
        payload: Payload,
    ) -> StoreResult<Written> {
        // The upload is looked up before the body is read and again after, since it may be aborted meanwhile.
        let (scheme, upload) =
            self.index.read(move |sql, _| Ok((uploads::find(sql, &upload)?.1, upload))).await?;
        let (blob, checksums) = self.write_blob(payload, scheme.map(|scheme| scheme.algorithm)).await?;
        let etag = blob.etag.clone();
        self.index
            .commit(move |transaction| {
                uploads::find(transaction.sql, &upload)?;
                objects::free(transaction, &upload.id, number..=number)?;
                objects::add_blob(transaction, &upload.id, number, blob, &checksums)?;
                Ok(Written { etag, checksum: checksums.into_iter().next() })
            })
            .await
    }

    /// Returns the blob's checksums too: that of `algorithm` first, and then the client's if it is another.
    async fn write_blob(
        &self,
        mut payload: Payload,
        algorithm: Option<Algorithm>,
    ) -> StoreResult<(NewBlob, Vec<Checksum>)> {
        let body_outcome = payload.body_outcome.clone();
        let sent = body_outcome.declared.as_ref().map(|(algorithm, _)| *algorithm);
        let missing = algorithm.filter(|_| algorithm != sent);
        let running = Arc::new(Mutex::new(missing.map(|algorithm| (algorithm, algorithm.hasher()))));
        let fed = running.clone();
        let feed =
            move |bytes: &bytes::Bytes| fed.lock().iter_mut().for_each(|(_, hasher)| hasher.update(bytes));
        payload.bytes = payload.bytes.inspect_ok(feed).boxed();
        let blob = blobs::write(&self.blobs, payload).await?;
        let computed =
            running.lock().take().map(|(algorithm, hasher)| Checksum::new(algorithm, &hasher.finish()));
        Ok((blob, computed.into_iter().chain(body_outcome.checksum().cloned()).collect()))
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
