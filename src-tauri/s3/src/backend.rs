//! The interface that both back ends implement. Buckets, keys and prefixes are `Cleared…` types, which only the fence
//! can make, so a back end cannot be called with one that was not authorized.

use std::ops;
use std::sync::Arc;

use async_trait::async_trait;
use bytes::Bytes;
use futures_util::stream::BoxStream;
use lanyard_policy::storage::{ClearedBucket, ClearedKey, ClearedPrefix, User};
use s3s::dto::{Range, Timestamp};
use s3s::{S3Error, S3Result, s3_error};

use crate::body::BodyOutcome;
use crate::checksum::{Algorithm, Checksum, ChecksumKind, ChecksumScheme};
use crate::completion::Completion;
use crate::metadata::{ObjectMetadata, Tags};
use crate::preconditions::Preconditions;

/// S3's limit for one PUT, one part and one copy.
pub(crate) const MAX_PUT_BYTES: u64 = 5 << 30;
pub(crate) const MAX_PARTS: i32 = 10_000;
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

    async fn head(&self, key: &ClearedKey, reading: Reading) -> S3Result<ObjectInfo>;
    async fn get(&self, key: &ClearedKey, reading: Reading) -> S3Result<Download>;
    /// The whole object, and with `parts` a page of those that a multipart upload made it from.
    async fn attributes(
        &self,
        key: &ClearedKey,
        parts: Option<PartPaging>,
    ) -> S3Result<(ObjectInfo, Option<ObjectParts>)>;
    /// Returns the ETag.
    async fn put(
        &self,
        key: &ClearedKey,
        new: NewObject,
        payload: Payload,
        only_if: Preconditions,
    ) -> S3Result<String>;
    async fn copy(&self, source: &CopyFrom, key: &ClearedKey, new: NewCopy) -> S3Result<Written>;
    async fn delete(&self, key: &ClearedKey) -> S3Result;
    async fn tags(&self, key: &ClearedKey) -> S3Result<Tags>;
    async fn set_tags(&self, key: &ClearedKey, tags: Tags) -> S3Result;

    /// Returns an id that works for this user, bucket and key alone, and `checksum` if it will be kept.
    async fn start_upload(
        &self,
        key: &ClearedKey,
        new: NewObject,
        checksum: Option<ChecksumScheme>,
    ) -> S3Result<(String, Option<ChecksumScheme>)>;
    async fn put_part(&self, upload: &UploadRef, number: i32, payload: Payload) -> S3Result<Written>;
    async fn copy_part(&self, upload: &UploadRef, number: i32, source: &CopyFrom) -> S3Result<Written>;
    /// A page of parts, and whether there are more.
    async fn parts(&self, upload: &UploadRef, paging: PartPaging) -> S3Result<(Vec<Part>, bool)>;
    /// Doing it again has the same answer, until the object is replaced.
    async fn complete(&self, upload: &UploadRef, completion: Completion) -> S3Result<Written>;
    async fn abort(&self, upload: &UploadRef) -> S3Result;
    /// All of them, in any order.
    async fn uploads(&self, prefix: &ClearedPrefix) -> S3Result<Vec<OpenUpload>>;
}

/// What a GET or a HEAD asks of an object.
#[derive(Clone, Copy, Default)]
pub(crate) struct Reading {
    pub span: Span,
    pub wants_checksum: bool,
}

#[derive(Clone, Copy, Default)]
pub(crate) enum Span {
    #[default]
    Whole,
    Range(Range),
    /// By its place among the object's parts, from 1. An object that one PUT made is its own first part.
    Part(i32),
}

/// An object, as one `Reading` finds it.
pub(crate) struct ObjectInfo {
    pub size: u64,
    /// Without its quotes.
    pub etag: String,
    /// To the second, as HTTP has it.
    pub modified: Timestamp,
    pub metadata: ObjectMetadata,
    pub tag_count: usize,
    /// None if the whole object is read.
    pub range: Option<ops::Range<u64>>,
    /// Of the object or the part that is read, with the kind that the object's is. A range has none.
    pub checksum: Option<(Checksum, ChecksumKind)>,
    /// Given when a part of a multipart object is read.
    pub part_count: Option<i32>,
}

pub(crate) struct Download {
    pub object: ObjectInfo,
    pub body: ByteStream,
}

/// A page of the parts of a finished object.
pub(crate) struct ObjectParts {
    pub total: i32,
    pub parts: Vec<FinishedPart>,
    pub is_truncated: bool,
}

pub(crate) struct FinishedPart {
    pub number: i32,
    pub size: u64,
    pub checksum: Option<Checksum>,
}

/// Up to `limit` parts beyond the one numbered `after`.
#[derive(Clone, Copy)]
pub(crate) struct PartPaging {
    pub after: i32,
    pub limit: usize,
}

/// A new object or part.
pub(crate) struct Written {
    pub etag: String,
    pub checksum: Option<Checksum>,
}

/// What a copy gets. Where that is None, it has its source's.
pub(crate) struct NewCopy {
    pub metadata: ObjectMetadata,
    pub tags: Option<Tags>,
    pub algorithm: Option<Algorithm>,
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
    /// The version that the copy's preconditions or range were checked against, if it has either.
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

#[derive(Clone)]
pub(crate) struct Part {
    pub number: i32,
    pub size: u64,
    pub etag: String,
    pub modified: Timestamp,
    pub checksums: Vec<Checksum>,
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

impl ObjectInfo {
    /// How many bytes are read.
    pub(crate) fn length(&self) -> u64 {
        self.range.as_ref().map_or(self.size, |range| range.end - range.start)
    }

    /// Whether a multipart upload made it, which S3 shows in the ETag.
    pub(crate) fn is_multipart(&self) -> bool {
        self.etag.contains('-')
    }

    /// The whole object's description, cut down to `range`.
    pub(crate) fn within(self, range: Range) -> S3Result<Self> {
        let range = range
            .check(self.size)
            .map_err(|_| s3_error!(InvalidRange, "The range lies outside the object."))?;
        Ok(Self { range: Some(range), checksum: None, ..self })
    }
}

pub(crate) fn no_such_part() -> S3Error {
    s3_error!(InvalidPart, "The object has no part with this number.")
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
