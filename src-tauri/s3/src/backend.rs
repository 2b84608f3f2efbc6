//! The interface that both back ends implement. Buckets, keys and prefixes are `Cleared…` types, which only the fence
//! can make, so a back end cannot be called with one that was not authorized.

use std::ops;
use std::sync::Arc;

use async_trait::async_trait;
use bytes::Bytes;
use futures_util::stream::BoxStream;
use lanyard_policy::storage::{ClearedBucket, ClearedKey, ClearedPrefix, User};
use s3s::S3Result;
use s3s::dto::{Range, Timestamp};

use crate::body::{BodyOutcome, Checksum};
use crate::metadata::{ObjectMetadata, Tags};
use crate::preconditions::Preconditions;

/// S3's limit for one PUT, one part and one copy.
pub(crate) const MAX_PUT_BYTES: u64 = 5 << 30;
pub(crate) const MAX_OPEN_UPLOADS: usize = 10_000;

pub(crate) type ByteStream = BoxStream<'static, S3Result<Bytes>>;

/// A write creates its bucket if need be. One that fails leaves the old object whole.
#[async_trait]
pub(crate) trait Backend: Send + Sync {
    /// Names in order, each with when it was made if that is known.
    async fn buckets(&self, user: &User) -> S3Result<Vec<(String, Option<Timestamp>)>>;
    async fn has_bucket(&self, bucket: &ClearedBucket) -> S3Result<bool>;
    async fn create_bucket(&self, bucket: &ClearedBucket) -> S3Result;
    /// Refused unless it is empty.
    async fn delete_bucket(&self, bucket: &ClearedBucket) -> S3Result;
    async fn list(&self, prefix: &ClearedPrefix, paging: &Paging) -> S3Result<ListPage<ObjectSummary>>;

    async fn head(&self, key: &ClearedKey) -> S3Result<ObjectInfo>;
    async fn get(&self, key: &ClearedKey, range: Option<Range>) -> S3Result<Download>;
    /// Returns the ETag, as do `copy`, `put_part`, `copy_part` and `complete`.
    async fn put(
        &self,
        key: &ClearedKey,
        new: NewObject,
        payload: Payload,
        only_if: Preconditions,
    ) -> S3Result<String>;
    /// With no `tags`, the copy has the source's.
    async fn copy(
        &self,
        source: &CopyFrom,
        key: &ClearedKey,
        metadata: ObjectMetadata,
        tags: Option<Tags>,
    ) -> S3Result<String>;
    async fn delete(&self, key: &ClearedKey) -> S3Result;
    async fn tags(&self, key: &ClearedKey) -> S3Result<Tags>;
    async fn set_tags(&self, key: &ClearedKey, tags: Tags) -> S3Result;

    /// Returns an id that works for this user, bucket and key alone.
    async fn start_upload(&self, key: &ClearedKey, new: NewObject) -> S3Result<String>;
    async fn put_part(&self, upload: &UploadRef, number: i32, payload: Payload) -> S3Result<String>;
    async fn copy_part(&self, upload: &UploadRef, number: i32, source: &CopyFrom) -> S3Result<String>;
    /// Up to `limit` parts beyond the one numbered `after`, and whether there are more.
    async fn parts(&self, upload: &UploadRef, after: i32, limit: usize) -> S3Result<(Vec<Part>, bool)>;
    /// `parts` are numbers, in order, with their ETags.
    async fn complete(
        &self,
        upload: &UploadRef,
        parts: Vec<(i32, String)>,
        only_if: Preconditions,
    ) -> S3Result<String>;
    async fn abort(&self, upload: &UploadRef) -> S3Result;
    /// All of them, in any order.
    async fn uploads(&self, prefix: &ClearedPrefix) -> S3Result<Vec<OpenUpload>>;
}

pub(crate) struct ObjectInfo {
    pub size: u64,
    /// Without its quotes.
    pub etag: String,
    /// To the second, as HTTP has it.
    pub modified: Timestamp,
    pub metadata: ObjectMetadata,
    pub checksum: Option<Checksum>,
}

pub(crate) struct Download {
    pub object: ObjectInfo,
    /// None if `body` is the whole object.
    pub range: Option<ops::Range<u64>>,
    pub body: ByteStream,
}

pub(crate) struct NewObject {
    pub metadata: ObjectMetadata,
    pub tags: Tags,
}

/// Exactly `length` bytes, or an error. The last bytes are held back until the checksums have been verified.
pub(crate) struct Payload {
    pub length: u64,
    pub bytes: ByteStream,
    pub body_outcome: Arc<BodyOutcome>,
}

/// What a copy reads.
pub(crate) struct CopyFrom {
    pub key: ClearedKey,
    pub range: Option<Range>,
    /// The version that the copy's preconditions were checked against, if it has any.
    pub etag: Option<String>,
}

#[derive(Clone)]
pub(crate) struct UploadRef {
    pub key: ClearedKey,
    pub id: String,
}

pub(crate) struct OpenUpload {
    pub key: String,
    pub id: String,
    pub started: Timestamp,
}

pub(crate) struct Part {
    pub number: i32,
    pub size: u64,
    pub etag: String,
    pub modified: Timestamp,
}

pub(crate) struct ObjectSummary {
    pub size: u64,
    pub etag: String,
    pub modified: Timestamp,
}

#[derive(Clone)]
pub(crate) struct Paging {
    /// Empty for none.
    pub delimiter: String,
    /// Only keys and common prefixes that sort after this are listed.
    pub after: String,
    pub limit: usize,
}

/// Keys in order. One with no value is a common prefix.
pub(crate) struct ListPage<T> {
    pub entries: Vec<(String, Option<T>)>,
    pub is_truncated: bool,
}

impl Paging {
    /// The common prefix that `key` is rolled up into in a listing of `prefix`, if any.
    pub(crate) fn common_prefix<'a>(&self, prefix: &str, key: &'a str) -> Option<&'a str> {
        let at = key.strip_prefix(prefix)?.find(&self.delimiter).filter(|_| !self.delimiter.is_empty())?;
        key.get(..prefix.len() + at + self.delimiter.len())
    }
}

impl<T> ListPage<T> {
    /// A page of the first `limit` entries. `more` says that further entries exist beyond `entries`.
    pub(crate) fn of(mut entries: Vec<(String, Option<T>)>, limit: usize, more: bool) -> Self {
        let is_truncated = limit > 0 && (more || entries.len() > limit);
        entries.truncate(limit);
        Self { entries, is_truncated }
    }
}
