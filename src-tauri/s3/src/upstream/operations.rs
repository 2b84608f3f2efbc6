//! Each back-end operation as a request to the upstream.

use async_trait::async_trait;
use futures_util::StreamExt;
use lanyard_policy::storage::{ClearedBucket, ClearedKey, ClearedPrefix, User};
use reqwest::{Method, Response};
use s3s::dto::{ETagCondition, Tagging, Timestamp};
use s3s::xml::{Deserialize, Deserializer};
use s3s::{S3ErrorCode, S3Result, s3_error};

use super::features::{Condition, Feature, WriteKind};
use super::request::{BODY_TIMEOUT, UpstreamRequest};
use super::responses::{self, AttributesResult, InitiateUploadResult, WriteResult, unquoted};
use super::{S3Upstream, folder_of, path_of, upload_id};
use crate::backend::*;
use crate::checksum::{Algorithm, Checksum, ChecksumScheme, TYPE_HEADER, take_checksums};
use crate::completion::Completion;
use crate::escape;
use crate::metadata::Tags;
use crate::preconditions::Preconditions;

const ALGORITHM_HEADER: &str = "x-amz-checksum-algorithm";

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

    async fn head(&self, key: &ClearedKey, reading: Reading) -> S3Result<ObjectInfo> {
        // Services differ on a HEAD with a range, and the answer follows from the whole object's.
        let Span::Range(range) = reading.span else {
            return Ok(self.read(Method::HEAD, key, reading).await?.0);
        };
        self.read(Method::HEAD, key, Reading::default()).await?.0.within(range)
    }

    async fn get(&self, key: &ClearedKey, reading: Reading) -> S3Result<Download> {
        let (object, response) = self.read(Method::GET, key, reading).await?;
        Ok(Download { object, body: body_of(response) })
    }

    async fn attributes(
        &self,
        key: &ClearedKey,
        parts: Option<PartPaging>,
    ) -> S3Result<(ObjectInfo, Option<ObjectParts>)> {
        let object = self.head(key, Reading { span: Span::Whole, wants_checksum: true }).await?;
        let Some(paging) = parts.filter(|_| object.is_multipart()) else { return Ok((object, None)) };
        let request = UpstreamRequest::new(Method::GET, path_of(key)).query("attributes", "").headers([
            ("x-amz-object-attributes", "ETag,ObjectParts"),
            ("x-amz-max-parts", &paging.limit.to_string()),
            ("x-amz-part-number-marker", &paging.after.to_string()),
        ]);
        let response = self.send(request).await?;
        // A service without this operation sends the object itself.
        if response.headers().contains_key("accept-ranges") {
            return Err(s3_error!(NotImplemented, "The upstream store does not list an object's parts."));
        }
        let AttributesResult { e_tag, object_parts } = self.parse(response).await?;
        if unquoted(&e_tag) != object.etag {
            return Err(s3_error!(OperationAborted, "The object was replaced meanwhile. Ask again."));
        }
        let page = object_parts.map(|page| ObjectParts {
            total: page.parts_count,
            is_truncated: page.is_truncated,
            parts: Vec::from_iter(page.part.into_iter().map(|mut part| FinishedPart {
                checksum: take_checksums!(part).pop(),
                number: part.part_number,
                size: part.size,
            })),
        });
        Ok((object, page))
    }

    async fn put(
        &self,
        key: &ClearedKey,
        new: NewObject,
        payload: Payload,
        only_if: Preconditions,
    ) -> S3Result<String> {
        let request = describe(UpstreamRequest::new(Method::PUT, path_of(key)), &new);
        let request = self.with_conditions(request, &only_if, WriteKind::Put).await?;
        Ok(self.write(request, payload).await?.etag)
    }

    async fn copy(&self, source: &CopyFrom, key: &ClearedKey, new: NewCopy) -> S3Result<Written> {
        let NewCopy { metadata, tags, algorithm } = new;
        let request = UpstreamRequest::new(Method::PUT, path_of(key))
            .header("x-amz-metadata-directive", Some("REPLACE"))
            .header("x-amz-tagging-directive", tags.as_ref().map(|_| "REPLACE"))
            .header(ALGORITHM_HEADER, self.if_kept(algorithm).await?.map(Algorithm::name));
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

    async fn start_upload(
        &self,
        key: &ClearedKey,
        new: NewObject,
        checksum: Option<ChecksumScheme>,
    ) -> S3Result<(String, Option<ChecksumScheme>)> {
        let kept = self.if_kept(checksum.map(|scheme| scheme.algorithm)).await?.and(checksum);
        let request = describe(UpstreamRequest::new(Method::POST, path_of(key)).query("uploads", ""), &new)
            .header(ALGORITHM_HEADER, kept.map(|scheme| scheme.algorithm.name()))
            .header(TYPE_HEADER, kept.map(|scheme| scheme.kind.name()));
        let InitiateUploadResult { upload_id: id } = self.fetch(request).await?;
        Ok((upload_id::sign(&self.upload_key, &path_of(key), &id), kept))
    }

    async fn put_part(&self, upload: &UploadRef, number: i32, payload: Payload) -> S3Result<Written> {
        self.upload_part(upload, number, payload).await
    }

    async fn copy_part(&self, upload: &UploadRef, number: i32, source: &CopyFrom) -> S3Result<Written> {
        self.copy_from(source, self.upload_request(Method::PUT, upload)?.query("partNumber", number)).await
    }

    async fn parts(&self, upload: &UploadRef, paging: PartPaging) -> S3Result<(Vec<Part>, bool)> {
        self.list_parts(upload, paging).await
    }

    async fn complete(&self, upload: &UploadRef, completion: Completion) -> S3Result<Written> {
        self.complete_upload(upload, completion).await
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

    async fn read(
        &self,
        method: Method,
        key: &ClearedKey,
        reading: Reading,
    ) -> S3Result<(ObjectInfo, Response)> {
        let request = UpstreamRequest::new(method, path_of(key));
        let request = match reading.span {
            Span::Whole => request.with_checksum_mode(reading.wants_checksum),
            Span::Range(range) => request.header("range", Some(range.to_header_string())),
            Span::Part(number) => {
                request.query("partNumber", number).with_checksum_mode(reading.wants_checksum)
            }
        };
        let response = self.send(request).await.map_err(|error| match (reading.span, error.code()) {
            (Span::Part(_), S3ErrorCode::InvalidRange) => no_such_part(),
            _ => error,
        })?;
        let mut object = responses::object(response.headers()).ok_or_else(|| self.invalid_response())?;
        match reading.span {
            Span::Range(_) => object.checksum = None,
            // A service that ignores the number sends the whole object for every part.
            Span::Part(2..) if object.range.is_none() && object.part_count.is_none() => {
                return Err(no_such_part());
            }
            Span::Whole | Span::Part(_) => {}
        }
        Ok((object, response))
    }

    /// The client's checksum goes along, if the service can take it the way that it came.
    pub(super) async fn write(&self, request: UpstreamRequest, payload: Payload) -> S3Result<Written> {
        let request = match payload.body_outcome.declared.clone() {
            Some((algorithm, Some(value))) if self.has(Feature::Checksum(algorithm)).await? => {
                request.checksum(&Checksum { algorithm, value }).payload(payload)
            }
            Some((algorithm, None)) if self.has(Feature::Trailer(algorithm)).await? => {
                request.payload_with_trailer(payload, algorithm)
            }
            _ => request.payload(payload),
        };
        let response = self.send(request).await?;
        let etag = responses::etag(response.headers()).ok_or_else(|| self.invalid_response())?;
        Ok(Written { etag, checksum: Checksum::in_headers(response.headers()) })
    }

    pub(super) async fn if_kept(&self, algorithm: Option<Algorithm>) -> S3Result<Option<Algorithm>> {
        let Some(algorithm) = algorithm else { return Ok(None) };
        Ok(self.has(Feature::Checksum(algorithm)).await?.then_some(algorithm))
    }

    /// Refuses a condition that the service would ignore.
    pub(super) async fn with_conditions(
        &self,
        mut request: UpstreamRequest,
        only_if: &Preconditions,
        write: WriteKind,
    ) -> S3Result<UpstreamRequest> {
        let unless = match only_if.not_matching {
            Some(ETagCondition::Any) => Condition::Absent,
            _ => Condition::OtherEtag,
        };
        for (name, given, condition) in [
            ("if-match", &only_if.matching, Condition::SameEtag),
            ("if-none-match", &only_if.not_matching, unless),
        ] {
            let Some(given) = given else { continue };
            if !self.has(Feature::Condition(condition, write)).await? {
                return Err(s3_error!(
                    NotImplemented,
                    "The upstream store was not seen to honour {name} on such a write, so nothing was written."
                ));
            }
            let text = given.as_etag().map_or("*".into(), |etag| format!("\"{}\"", etag.value()));
            request = request.header(name, Some(text));
        }
        Ok(request)
    }

    async fn copy_from(
        &self,
        CopyFrom { key, range, etag }: &CopyFrom,
        request: UpstreamRequest,
    ) -> S3Result<Written> {
        let request = request
            .header(
                "x-amz-copy-source",
                Some(format!("/{}/{}", self.location.bucket, escape::path(&path_of(key)))),
            )
            .header("x-amz-copy-source-range", range.map(|range| range.to_header_string()))
            .header("x-amz-copy-source-if-match", etag.as_ref().map(|etag| format!("\"{etag}\"")));
        Ok(self.fetch::<WriteResult>(request.slow()).await?.into())
    }
}

fn describe(request: UpstreamRequest, new: &NewObject) -> UpstreamRequest {
    let tags = Some(escape::query(new.tags.iter())).filter(|tags| !tags.is_empty());
    let request = request.header("x-amz-tagging", tags);
    new.metadata.for_signing().fold(request, |request, (name, value)| request.header(name, Some(value)))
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
