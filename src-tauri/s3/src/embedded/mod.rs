//! The store in the data folder: an index in SQLite, and blobs that never change once written.
//!
//! A write first makes its blob durable and then commits the index. So a crash at any point leaves the old object
//! whole, and at worst an orphan file. Keys never become file names.

mod blobs;
mod buckets;
mod index;
mod objects;
mod parts;
mod store;
#[cfg(test)]
mod tests;
mod uploads;

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use async_trait::async_trait;
use lanyard_api::{StorageHealth, Time};
use lanyard_broker::Broker;
use lanyard_policy::storage::{ClearedBucket, ClearedKey, ClearedPrefix, User};
use parking_lot::Mutex;
use s3s::dto::Timestamp;
use s3s::{S3Error, S3Result, s3_error};

use self::index::IndexTransaction;
use self::store::ObjectStore;
use crate::backend::*;
use crate::checksum::ChecksumScheme;
use crate::completion::Completion;
use crate::health::ComponentHealth;
use crate::metadata::Tags;
use crate::preconditions::Preconditions;

const CLEANUP_INTERVAL: Duration = Duration::from_secs(3600);

pub(crate) struct EmbeddedBackend {
    lazy_store: Arc<LazyStore>,
    health: ComponentHealth,
}

/// Opens the store on first use. If that fails, the next use tries again.
struct LazyStore {
    folder: PathBuf,
    store: OnceLock<Arc<ObjectStore>>,
    /// Locked while opening.
    is_closed: Mutex<bool>,
}

#[derive(Debug, thiserror::Error)]
enum StoreError {
    /// The request was wrong. This does not count against the store's health.
    #[error(transparent)]
    Refused(#[from] S3Error),
    #[error("{0}")]
    Failed(String),
    #[error(transparent)]
    File(#[from] std::io::Error),
    #[error(transparent)]
    Sql(#[from] rusqlite::Error),
    #[error("a stored record cannot be read")]
    Json(#[from] serde_json::Error),
    #[error(transparent)]
    Task(#[from] tokio::task::JoinError),
}

type StoreResult<T = ()> = Result<T, StoreError>;

impl EmbeddedBackend {
    pub(crate) fn new(broker: &Broker, folder: PathBuf) -> Self {
        let lazy_store = Arc::new(LazyStore { folder, store: OnceLock::new(), is_closed: Mutex::new(false) });
        Self { lazy_store, health: ComponentHealth::new(broker, "store", StorageHealth::Healthy) }
    }

    pub(crate) fn health(&self) -> StorageHealth {
        self.health.get()
    }

    /// Any other question would create the store.
    pub(crate) async fn was_ever_used(&self) -> bool {
        tokio::fs::try_exists(&self.lazy_store.folder).await.unwrap_or(true)
    }

    /// Deletes stale multipart uploads every hour. The first round opens an existing store, which deletes the orphan
    /// files of a crash.
    pub(crate) async fn run_cleanup(self: Arc<Self>) {
        loop {
            if self.was_ever_used().await {
                // A failure shows in the store's health.
                let _ = self
                    .commit(|transaction| uploads::delete_stale(transaction, Time::now().seconds()))
                    .await;
            }
            tokio::time::sleep(CLEANUP_INTERVAL).await;
        }
    }

    pub(crate) async fn close(&self) {
        let lazy_store = self.lazy_store.clone();
        let _ = tokio::task::spawn_blocking(move || *lazy_store.is_closed.lock() = true).await;
        if let Some(store) = self.lazy_store.store.get() {
            store.index.close().await;
        }
    }

    async fn store(&self) -> StoreResult<Arc<ObjectStore>> {
        if let Some(store) = self.lazy_store.store.get() {
            return Ok(store.clone());
        }
        let lazy_store = self.lazy_store.clone();
        let store = tokio::task::spawn_blocking(move || lazy_store.open()).await??;
        self.health.report(Ok(()));
        Ok(store)
    }

    async fn reading<T, F>(&self, work: impl FnOnce(Arc<ObjectStore>) -> F) -> S3Result<T>
    where
        F: Future<Output = StoreResult<T>>,
    {
        let outcome = async { work(self.store().await?).await };
        outcome.await.map_err(|error| match error {
            StoreError::Refused(error) => error,
            error => {
                let folder = self.lazy_store.folder.display();
                self.health.report(Err(format!("{error}. Check {folder}, and that its disk has room")));
                s3_error!(
                    InternalError,
                    "The store failed, and changed nothing. Lanyard's storage status has the cause."
                )
            }
        })
    }

    /// Like `reading`, but success marks the store healthy. A read cannot, since a full disk can still be read.
    async fn writing<T, F>(&self, work: impl FnOnce(Arc<ObjectStore>) -> F) -> S3Result<T>
    where
        F: Future<Output = StoreResult<T>>,
    {
        self.reading(work).await.inspect(|_| self.health.report(Ok(())))
    }

    async fn query<T: Send + 'static>(
        &self,
        query: impl FnOnce(&rusqlite::Connection) -> StoreResult<T> + Send + 'static,
    ) -> S3Result<T> {
        self.reading(|store| async move { store.index.read(|sql, _| query(sql)).await }).await
    }

    async fn commit<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut IndexTransaction<'_>) -> StoreResult<T> + Send + 'static,
    ) -> S3Result<T> {
        self.writing(|store| async move { store.index.commit(work).await }).await
    }
}

impl LazyStore {
    fn open(&self) -> StoreResult<Arc<ObjectStore>> {
        let is_closed = self.is_closed.lock();
        if *is_closed {
            return Err(index::stopped());
        }
        if let Some(store) = self.store.get() {
            return Ok(store.clone());
        }
        let store = Arc::new(ObjectStore::open(&self.folder)?);
        Ok(self.store.get_or_init(|| store).clone())
    }
}

#[async_trait]
impl Backend for EmbeddedBackend {
    async fn buckets(&self, user: &User) -> S3Result<Vec<(String, Option<Timestamp>)>> {
        let user = user.clone();
        self.query(move |sql| buckets::of_user(sql, &user)).await
    }

    async fn has_bucket(&self, bucket: &ClearedBucket) -> S3Result<bool> {
        let bucket = bucket.clone();
        self.query(move |sql| Ok(buckets::find(sql, &bucket)?.is_some())).await
    }

    async fn create_bucket(&self, bucket: &ClearedBucket) -> S3Result {
        let bucket = bucket.clone();
        self.commit(move |transaction| buckets::find_or_create(transaction, &bucket).map(drop)).await
    }

    async fn delete_bucket(&self, bucket: &ClearedBucket) -> S3Result {
        let bucket = bucket.clone();
        self.commit(move |transaction| buckets::delete(transaction, &bucket)).await
    }

    async fn list(&self, prefix: &ClearedPrefix, paging: &Paging) -> S3Result<ListPage<ObjectSummary>> {
        let (prefix, paging) = (prefix.clone(), paging.clone());
        self.query(move |sql| buckets::list(sql, &prefix, &paging)).await
    }

    async fn head(&self, key: &ClearedKey, reading: Reading) -> S3Result<ObjectInfo> {
        let key = key.clone();
        self.query(move |sql| Ok(parts::find_span(sql, &key, reading.span)?.object)).await
    }

    async fn get(&self, key: &ClearedKey, reading: Reading) -> S3Result<Download> {
        self.reading(|store| async move { Ok(store.get(key.clone(), reading.span).await?.0) }).await
    }

    async fn attributes(
        &self,
        key: &ClearedKey,
        paging: Option<PartPaging>,
    ) -> S3Result<(ObjectInfo, Option<ObjectParts>)> {
        let key = key.clone();
        self.query(move |sql| {
            let row = objects::find(sql, &key)?;
            let paging = paging.filter(|_| row.object.is_multipart());
            let page = paging.map(|paging| parts::page(sql, &row, paging)).transpose()?;
            Ok((row.object, page))
        })
        .await
    }

    async fn put(
        &self,
        key: &ClearedKey,
        new: NewObject,
        payload: Payload,
        only_if: Preconditions,
    ) -> S3Result<String> {
        self.writing(
            |store| async move { Ok(store.put(key.clone(), new, payload, None, only_if).await?.etag) },
        )
        .await
    }

    async fn copy(&self, source: &CopyFrom, key: &ClearedKey, new: NewCopy) -> S3Result<Written> {
        self.writing(|store| async move {
            let (payload, its_tags, its_algorithm) = store.read_source(source).await?;
            let algorithm = new.algorithm.or(its_algorithm);
            let new = NewObject { metadata: new.metadata, tags: new.tags.unwrap_or(its_tags) };
            store.put(key.clone(), new, payload, algorithm, Preconditions::default()).await
        })
        .await
    }

    async fn delete(&self, key: &ClearedKey) -> S3Result {
        let key = key.clone();
        self.commit(move |transaction| objects::delete(transaction, &key)).await
    }

    async fn tags(&self, key: &ClearedKey) -> S3Result<Tags> {
        let key = key.clone();
        self.query(move |sql| Ok(objects::find(sql, &key)?.tags)).await
    }

    async fn set_tags(&self, key: &ClearedKey, tags: Tags) -> S3Result {
        let key = key.clone();
        self.commit(move |transaction| objects::set_tags(transaction, &key, &tags)).await
    }

    async fn start_upload(
        &self,
        key: &ClearedKey,
        new: NewObject,
        checksum: Option<ChecksumScheme>,
    ) -> S3Result<(String, Option<ChecksumScheme>)> {
        let key = key.clone();
        self.commit(move |transaction| Ok((uploads::start(transaction, &key, &new, checksum)?, checksum)))
            .await
    }

    async fn put_part(&self, upload: &UploadRef, number: i32, payload: Payload) -> S3Result<Written> {
        self.writing(|store| async move { store.put_part(upload.clone(), number, payload).await }).await
    }

    async fn copy_part(&self, upload: &UploadRef, number: i32, source: &CopyFrom) -> S3Result<Written> {
        self.writing(|store| async move {
            let (payload, ..) = store.read_source(source).await?;
            store.put_part(upload.clone(), number, payload).await
        })
        .await
    }

    async fn parts(&self, upload: &UploadRef, paging: PartPaging) -> S3Result<(Vec<Part>, bool)> {
        let upload = upload.clone();
        self.query(move |sql| {
            uploads::find(sql, &upload)?;
            let mut parts = parts::list(sql, &upload.id, paging.after, paging.limit + 1)?;
            let has_more = parts.len() > paging.limit;
            parts.truncate(paging.limit);
            Ok((parts, has_more))
        })
        .await
    }

    async fn complete(&self, upload: &UploadRef, completion: Completion) -> S3Result<Written> {
        let upload = upload.clone();
        self.commit(move |transaction| uploads::complete(transaction, &upload, &completion)).await
    }

    async fn abort(&self, upload: &UploadRef) -> S3Result {
        let upload = upload.clone();
        self.commit(move |transaction| uploads::abort(transaction, &upload)).await
    }

    async fn uploads(&self, prefix: &ClearedPrefix) -> S3Result<Vec<OpenUpload>> {
        let prefix = prefix.clone();
        self.query(move |sql| uploads::under(sql, &prefix)).await
    }
}
