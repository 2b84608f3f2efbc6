//! Turns each S3 operation into calls on a back end, after the fence has authorized it.

mod buckets;
mod copying;
mod listing;
mod objects;
mod reading;
mod uploads;

use std::sync::Arc;
use std::time::SystemTime;

use axum::http::HeaderMap;
use futures_util::{StreamExt, TryStreamExt};
use lanyard_policy::storage::{Cleared, ClearedBucket, ClearedKey};
use s3s::dto::{self, ETag, StreamingBlob, Timestamp};
use s3s::{S3, S3Error, S3Request, S3Response, S3Result, s3_error};

use crate::backend::{Backend, MAX_PUT_BYTES, NewObject, Payload};
use crate::body::BodyOutcome;
use crate::fence::RequestAuth;
use crate::metadata::{HiddenDisposition, ObjectMetadata, Tags};

const MAX_PAGE: usize = 1000;

pub(crate) struct Operations;

/// A request that has passed the fence.
struct OperationContext {
    auth: Arc<RequestAuth>,
    cleared: Cleared,
    backend: Arc<dyn Backend>,
    headers: HeaderMap,
    body_outcome: Arc<BodyOutcome>,
}

type OperationResult<T> = S3Result<S3Response<T>>;

/// s3s answers `NotImplemented` for the rest.
macro_rules! implement_operations {
    ($($module:ident::$name:ident($input:ident) -> $output:ident;)*) => {
        #[async_trait::async_trait]
        impl S3 for Operations {
            $(async fn $name(&self, request: S3Request<dto::$input>) -> OperationResult<dto::$output> {
                let (context, input) = OperationContext::of(request).ok_or_else(not_cleared)?;
                $module::$name(context, input).await
            })*
        }
    };
}

implement_operations! {
    buckets::list_buckets(ListBucketsInput) -> ListBucketsOutput;
    buckets::head_bucket(HeadBucketInput) -> HeadBucketOutput;
    buckets::get_bucket_location(GetBucketLocationInput) -> GetBucketLocationOutput;
    buckets::get_bucket_versioning(GetBucketVersioningInput) -> GetBucketVersioningOutput;
    buckets::create_bucket(CreateBucketInput) -> CreateBucketOutput;
    buckets::delete_bucket(DeleteBucketInput) -> DeleteBucketOutput;
    listing::list_objects(ListObjectsInput) -> ListObjectsOutput;
    listing::list_objects_v2(ListObjectsV2Input) -> ListObjectsV2Output;
    listing::list_multipart_uploads(ListMultipartUploadsInput) -> ListMultipartUploadsOutput;
    reading::get_object(GetObjectInput) -> GetObjectOutput;
    reading::head_object(HeadObjectInput) -> HeadObjectOutput;
    reading::get_object_attributes(GetObjectAttributesInput) -> GetObjectAttributesOutput;
    objects::put_object(PutObjectInput) -> PutObjectOutput;
    objects::delete_object(DeleteObjectInput) -> DeleteObjectOutput;
    objects::delete_objects(DeleteObjectsInput) -> DeleteObjectsOutput;
    objects::get_object_tagging(GetObjectTaggingInput) -> GetObjectTaggingOutput;
    objects::put_object_tagging(PutObjectTaggingInput) -> PutObjectTaggingOutput;
    objects::delete_object_tagging(DeleteObjectTaggingInput) -> DeleteObjectTaggingOutput;
    copying::copy_object(CopyObjectInput) -> CopyObjectOutput;
    copying::upload_part_copy(UploadPartCopyInput) -> UploadPartCopyOutput;
    uploads::create_multipart_upload(CreateMultipartUploadInput) -> CreateMultipartUploadOutput;
    uploads::upload_part(UploadPartInput) -> UploadPartOutput;
    uploads::list_parts(ListPartsInput) -> ListPartsOutput;
    uploads::complete_multipart_upload(CompleteMultipartUploadInput) -> CompleteMultipartUploadOutput;
    uploads::abort_multipart_upload(AbortMultipartUploadInput) -> AbortMultipartUploadOutput;
}

impl OperationContext {
    fn of<T>(S3Request { input, mut headers, mut extensions, .. }: S3Request<T>) -> Option<(Self, T)> {
        if let Some(disposition) = extensions.remove::<HiddenDisposition>() {
            disposition.put_back(&mut headers);
        }
        let auth: Arc<RequestAuth> = extensions.remove()?;
        let (cleared, body_outcome) = (extensions.remove()?, extensions.remove()?);
        Some((Self { backend: auth.backend(), auth, cleared, headers, body_outcome }, input))
    }

    fn bucket(&self) -> S3Result<&ClearedBucket> {
        match &self.cleared {
            Cleared::Bucket(bucket) => Ok(bucket),
            Cleared::Key(key) => Ok(key.bucket()),
            Cleared::User(_) => Err(not_cleared()),
        }
    }

    fn key(&self) -> S3Result<&ClearedKey> {
        match &self.cleared {
            Cleared::Key(key) => Ok(key),
            Cleared::User(_) | Cleared::Bucket(_) => Err(not_cleared()),
        }
    }

    /// A fenced token's bucket always seems to exist. The truth would reveal whether it has keys outside the fence.
    async fn require_bucket(&self) -> S3Result {
        if self.auth.fenced_bucket().is_none() && !self.backend.has_bucket(self.bucket()?).await? {
            return Err(s3_error!(NoSuchBucket, "The bucket does not exist."));
        }
        Ok(())
    }

    fn new_object(&self, tagging: Option<&str>) -> S3Result<NewObject> {
        Ok(NewObject {
            metadata: ObjectMetadata::requested(&self.headers)?,
            tags: Tags::from_header(tagging)?,
        })
    }

    async fn payload(&self, body: Option<StreamingBlob>, length: Option<i64>) -> S3Result<Payload> {
        let length = length.and_then(|length| u64::try_from(length).ok());
        let length =
            length.ok_or_else(|| s3_error!(MissingContentLength, "The body's length must be given."))?;
        if length > MAX_PUT_BYTES {
            return Err(s3_error!(
                EntityTooLarge,
                "One request carries at most 5 GiB. Use a multipart upload."
            ));
        }
        // The service replaces this error with the one in the body's outcome.
        let mut bytes = futures_util::stream::iter(body)
            .flatten()
            .map_err(|_| s3_error!(IncompleteBody, "The body was cut short."))
            .fuse()
            .boxed();
        if length == 0 {
            // There is no last byte to hold back, so it is checked now.
            bytes.try_next().await?;
        }
        Ok(Payload { length, bytes, body_outcome: self.body_outcome.clone() })
    }

    /// A reply that tells the client which checksum was verified.
    fn acknowledge<T>(&self, output: T) -> OperationResult<T> {
        let mut response = S3Response::new(output);
        if let Some(checksum) = self.body_outcome.checksum() {
            checksum.add_to(&mut response.headers);
        }
        Ok(response)
    }
}

fn respond<T>(output: T) -> OperationResult<T> {
    Ok(S3Response::new(output))
}

fn etag(value: String) -> Option<ETag> {
    Some(ETag::Strong(value))
}

fn now() -> Timestamp {
    SystemTime::now().into()
}

fn page_size(asked: Option<i32>) -> S3Result<usize> {
    let asked = asked.map_or(Ok(MAX_PAGE), usize::try_from);
    Ok(asked.map_err(|_| s3_error!(InvalidArgument, "A page's size cannot be negative."))?.min(MAX_PAGE))
}

fn not_cleared() -> S3Error {
    s3_error!(AccessDenied)
}
