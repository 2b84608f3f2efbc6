//! Each back-end operation as a request to the upstream.

use async_trait::async_trait;
use futures_util::StreamExt;
use lanyard_policy::storage::{ClearedBucket, ClearedKey, ClearedPrefix, User};
use reqwest::{Method, Response, StatusCode};
use s3s::dto::{CompletedMultipartUpload, CompletedPart, ETag, ETagCondition, Range, Tagging, Timestamp};
use s3s::xml::{Deserialize, Deserializer};
use s3s::{S3Result, s3_error};

use super::request::{BODY_TIMEOUT, UpstreamRequest};
use super::responses::{self, InitiateUploadResult, ListResult, WriteResult, unquoted};
use super::{S3Upstream, folder_of, path_of, upload_id};
use crate::backend::*;
use crate::escape;
use crate::metadata::{ObjectMetadata, Tags};
use crate::preconditions::Preconditions;

/// A client's bucket is a folder upstream. It exists while it holds an object, or the empty marker that
/// `create_bucket` writes.
#[async_trait]
impl Backend for S3Upstream {
    async fn buckets(&self, user: &User) -> S3Result<Vec<(String, Option<Timestamp>)>> {
        Ok(self.bucket_names(user).await?.into_iter().map(|name| (name, None)).collect())
    }

    async fn has_bucket(&self, bucket: &ClearedBucket) -> S3Result<bool> {
        self.has_keys("", &folder_of(bucket)).await
    }

    async fn create_bucket(&self, bucket: &ClearedBucket) -> S3Result {
        self.send(UpstreamRequest::new(Method::PUT, folder_of(bucket))).await.map(drop)
    }

    async fn delete_bucket(&self, bucket: &ClearedBucket) -> S3Result {
        if self.has_keys(&folder_of(bucket), "").await? {
            return Err(s3_error!(BucketNotEmpty, "The bucket still holds objects."));
        }
        self.send(UpstreamRequest::new(Method::DELETE, folder_of(bucket))).await.map(drop)
    }

    async fn list(&self, prefix: &ClearedPrefix, paging: &Paging) -> S3Result<ListPage<ObjectSummary>> {
        self.list_in(&folder_of(prefix.bucket()), prefix.as_str(), paging).await
    }

    async fn head(&self, key: &ClearedKey) -> S3Result<ObjectInfo> {
        let response = self.send(UpstreamRequest::new(Method::HEAD, path_of(key))).await?;
        responses::object(response.headers()).ok_or_else(|| self.invalid_response())
    }

    async fn get(&self, key: &ClearedKey, range: Option<Range>) -> S3Result<Download> {
        let request = UpstreamRequest::new(Method::GET, path_of(key))
            .header("range", range.map(|range| range.to_header_string()));
        let response = self.send(request).await?;
        let object = responses::object(response.headers()).ok_or_else(|| self.invalid_response())?;
        let range = range.filter(|_| response.status() == StatusCode::PARTIAL_CONTENT);
        let range =
            range.map(|range| range.check(object.size)).transpose()?.filter(|range| !range.is_empty());
        Ok(Download { object, range, body: body_of(response) })
    }

    async fn put(
        &self,
        key: &ClearedKey,
        new: NewObject,
        payload: Payload,
        only_if: Preconditions,
    ) -> S3Result<String> {
        let request = describe(UpstreamRequest::new(Method::PUT, path_of(key)), &new);
        self.write(condition(request, only_if).payload(payload)).await
    }

    async fn copy(
        &self,
        source: &CopyFrom,
        key: &ClearedKey,
        metadata: ObjectMetadata,
        tags: Option<Tags>,
    ) -> S3Result<String> {
        let request = UpstreamRequest::new(Method::PUT, path_of(key))
            .header("x-amz-metadata-directive", Some("REPLACE"))
            .header("x-amz-tagging-directive", tags.as_ref().map(|_| "REPLACE"));
        self.copy_from(source, describe(request, &NewObject { metadata, tags: tags.unwrap_or_default() }))
            .await
    }

    async fn delete(&self, key: &ClearedKey) -> S3Result {
        self.send(UpstreamRequest::new(Method::DELETE, path_of(key))).await.map(drop)
    }

    async fn tags(&self, key: &ClearedKey) -> S3Result<Tags> {
        let xml =
            self.fetch_bytes(UpstreamRequest::new(Method::GET, path_of(key)).query("tagging", "")).await?;
        Tags::from_set(
            Tagging::deserialize(&mut Deserializer::new(&xml)).map_err(|_| self.invalid_response())?.tag_set,
        )
    }

    async fn set_tags(&self, key: &ClearedKey, tags: Tags) -> S3Result {
        let request = |method| UpstreamRequest::new(method, path_of(key)).query("tagging", "");
        let request = match tags.into_set() {
            tag_set if tag_set.is_empty() => request(Method::DELETE),
            tag_set => request(Method::PUT).xml(&Tagging { tag_set })?,
        };
        self.send(request).await.map(drop)
    }

    async fn start_upload(&self, key: &ClearedKey, new: NewObject) -> S3Result<String> {
        let request = describe(UpstreamRequest::new(Method::POST, path_of(key)).query("uploads", ""), &new);
        let InitiateUploadResult { upload_id: id } = self.fetch(request).await?;
        Ok(upload_id::seal(&self.upload_key, &path_of(key), &id))
    }

    async fn put_part(&self, upload: &UploadRef, number: i32, payload: Payload) -> S3Result<String> {
        self.write(self.upload_request(Method::PUT, upload)?.query("partNumber", number).payload(payload))
            .await
    }

    async fn copy_part(&self, upload: &UploadRef, number: i32, source: &CopyFrom) -> S3Result<String> {
        self.copy_from(source, self.upload_request(Method::PUT, upload)?.query("partNumber", number)).await
    }

    async fn parts(&self, upload: &UploadRef, after: i32, limit: usize) -> S3Result<(Vec<Part>, bool)> {
        let request = self
            .upload_request(Method::GET, upload)?
            .query("part-number-marker", after)
            .query("max-parts", limit);
        let page: ListResult = self.fetch(request).await?;
        let parts = page.part.into_iter().map(|entry| Part {
            number: entry.part_number,
            size: entry.size,
            etag: unquoted(&entry.e_tag),
            modified: entry.last_modified,
        });
        Ok((parts.collect(), page.is_truncated))
    }

    async fn complete(
        &self,
        upload: &UploadRef,
        parts: Vec<(i32, String)>,
        only_if: Preconditions,
    ) -> S3Result<String> {
        let parts = parts.into_iter().map(|(number, etag)| CompletedPart {
            part_number: Some(number),
            e_tag: Some(ETag::Strong(etag)),
            ..Default::default()
        });
        let request = self
            .upload_request(Method::POST, upload)?
            .xml(&CompletedMultipartUpload { parts: Some(parts.collect()) })?;
        Ok(unquoted(&self.fetch::<WriteResult>(condition(request, only_if).slow()).await?.e_tag))
    }

    async fn abort(&self, upload: &UploadRef) -> S3Result {
        self.send(self.upload_request(Method::DELETE, upload)?).await.map(drop)
    }

    async fn uploads(&self, prefix: &ClearedPrefix) -> S3Result<Vec<OpenUpload>> {
        self.open_uploads(prefix).await
    }
}

impl S3Upstream {
    async fn has_keys(&self, folder: &str, prefix: &str) -> S3Result<bool> {
        let one = Paging { delimiter: String::new(), after: String::new(), limit: 1 };
        Ok(!self.list_in(folder, prefix, &one).await?.entries.is_empty())
    }

    async fn write(&self, request: UpstreamRequest) -> S3Result<String> {
        responses::etag(self.send(request).await?.headers()).ok_or_else(|| self.invalid_response())
    }

    async fn copy_from(
        &self,
        CopyFrom { key, range, etag }: &CopyFrom,
        request: UpstreamRequest,
    ) -> S3Result<String> {
        let request = request
            .header(
                "x-amz-copy-source",
                Some(format!("/{}/{}", self.location.bucket, escape::path(&path_of(key)))),
            )
            .header("x-amz-copy-source-range", range.map(|range| range.to_header_string()))
            .header("x-amz-copy-source-if-match", etag.as_ref().map(|etag| format!("\"{etag}\"")));
        Ok(unquoted(&self.fetch::<WriteResult>(request.slow()).await?.e_tag))
    }

    fn upload_request(&self, method: Method, upload: &UploadRef) -> S3Result<UpstreamRequest> {
        let path = path_of(&upload.key);
        let id = upload_id::open(&self.upload_key, &path, &upload.id)?;
        Ok(UpstreamRequest::new(method, path).query("uploadId", id))
    }
}

fn describe(request: UpstreamRequest, new: &NewObject) -> UpstreamRequest {
    let tags = Some(escape::query(new.tags.iter())).filter(|tags| !tags.is_empty());
    request.headers(new.metadata.iter()).header("x-amz-tagging", tags)
}

fn condition(request: UpstreamRequest, only_if: Preconditions) -> UpstreamRequest {
    let text = |condition: ETagCondition| {
        condition.as_etag().map_or("*".into(), |etag| format!("\"{}\"", etag.value()))
    };
    request
        .header("if-match", only_if.matching.map(text))
        .header("if-none-match", only_if.not_matching.map(text))
}

/// The status line has been sent by now, so a failure can only break off the client's download.
fn body_of(response: Response) -> ByteStream {
    let next = |mut response: Response| async move {
        match tokio::time::timeout(BODY_TIMEOUT, response.chunk()).await {
            Ok(Ok(chunk)) => Ok(chunk.map(|chunk| (chunk, response))),
            Ok(Err(_)) | Err(_) => Err(s3_error!(ServiceUnavailable)),
        }
    };
    futures_util::stream::try_unfold(response, next).boxed()
}
