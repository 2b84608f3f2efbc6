//! Operations on single objects and their tags, and DeleteObjects.

use std::ops;

use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use futures_util::{StreamExt, TryStreamExt};
use s3s::dto::*;
use s3s::{S3Error, S3ErrorCode, S3Response, S3Result, s3_error};

use super::{MAX_PAGE, OperationContext, OperationResult, etag, respond};
use crate::backend::{self, Download};
use crate::metadata::Tags;
use crate::preconditions::Preconditions;
use crate::unsupported::{check_version, not_implemented_if};

const DELETIONS_AT_ONCE: usize = 32;

pub(crate) async fn get_object(
    context: OperationContext,
    input: GetObjectInput,
) -> OperationResult<GetObjectOutput> {
    not_implemented_if(input.part_number.is_some(), "reading by part number; ask for a range")?;
    let download = context.backend.get(context.key()?, input.range).await;
    if download.as_ref().is_err_and(|error| *error.code() == S3ErrorCode::NoSuchKey) {
        context.require_bucket().await?;
    }
    let Download { object, range, body } = download?;
    let conditions = Preconditions {
        matching: input.if_match,
        not_matching: input.if_none_match,
        modified_since: input.if_modified_since,
        unmodified_since: input.if_unmodified_since,
    };
    let mut headers = describe(&object, range.as_ref(), &conditions, input.checksum_mode.is_some())?;
    // s3s sets these from the query, unless the reply has them already.
    for (name, is_overridden) in [
        (header::CACHE_CONTROL, input.response_cache_control.is_some()),
        (header::CONTENT_DISPOSITION, input.response_content_disposition.is_some()),
        (header::CONTENT_ENCODING, input.response_content_encoding.is_some()),
        (header::CONTENT_LANGUAGE, input.response_content_language.is_some()),
        (header::CONTENT_TYPE, input.response_content_type.is_some()),
        (header::EXPIRES, input.response_expires.is_some()),
    ] {
        if is_overridden {
            headers.remove(name);
        }
    }
    let output = GetObjectOutput {
        content_range: range.map(|range| content_range(&range, object.size)),
        e_tag: etag(object.etag),
        last_modified: Some(object.modified),
        body: Some(s3s::Body::http_body_unsync(axum::body::Body::from_stream(body)).into()),
        ..Default::default()
    };
    Ok(S3Response::with_headers(output, headers))
}

pub(crate) async fn head_object(
    context: OperationContext,
    input: HeadObjectInput,
) -> OperationResult<HeadObjectOutput> {
    not_implemented_if(input.part_number.is_some(), "reading by part number; ask for a range")?;
    let object = context.backend.head(context.key()?).await?;
    let range =
        input.range.map(|range| range.check(object.size)).transpose()?.filter(|range| !range.is_empty());
    let conditions = Preconditions {
        matching: input.if_match,
        not_matching: input.if_none_match,
        modified_since: input.if_modified_since,
        unmodified_since: input.if_unmodified_since,
    };
    let headers = describe(&object, range.as_ref(), &conditions, input.checksum_mode.is_some())?;
    let output = HeadObjectOutput {
        content_range: range.map(|range| content_range(&range, object.size)),
        e_tag: etag(object.etag),
        last_modified: Some(object.modified),
        ..Default::default()
    };
    Ok(S3Response::with_headers(output, headers))
}

pub(crate) async fn put_object(
    context: OperationContext,
    input: PutObjectInput,
) -> OperationResult<PutObjectOutput> {
    let new = context.new_object(input.tagging.as_deref())?;
    let payload = context.payload(input.body, input.content_length).await?;
    let only_if = Preconditions::on_write(input.if_match, input.if_none_match);
    let stored = context.backend.put(context.key()?, new, payload, only_if).await?;
    context.acknowledge(PutObjectOutput { e_tag: etag(stored), ..Default::default() })
}

pub(crate) async fn delete_object(
    context: OperationContext,
    input: DeleteObjectInput,
) -> OperationResult<DeleteObjectOutput> {
    not_implemented_if(input.if_match.is_some(), "conditional deletion")?;
    context.backend.delete(context.key()?).await?;
    respond(DeleteObjectOutput::default())
}

pub(crate) async fn delete_objects(
    context: OperationContext,
    input: DeleteObjectsInput,
) -> OperationResult<DeleteObjectsOutput> {
    let Delete { objects, quiet } = input.delete;
    if objects.len() > MAX_PAGE {
        return Err(s3_error!(MalformedXML, "One request deletes at most 1000 keys."));
    }
    for object in &objects {
        check_version(object.version_id.as_deref())?;
        let has_condition =
            object.e_tag.is_some() || object.size.is_some() || object.last_modified_time.is_some();
        not_implemented_if(has_condition, "conditional deletion")?;
    }
    let keys: Vec<_> = objects.into_iter().map(|object| object.key).collect();
    let verdicts = context.auth.clear_deletions(context.bucket()?, &keys);

    let (mut cleared, mut deleted, mut errors) = (Vec::new(), Vec::new(), Vec::new());
    for (key, verdict) in keys.into_iter().zip(verdicts) {
        match verdict {
            Some(verdict) => {
                cleared.push(verdict);
                deleted.push(DeletedObject { key: Some(key), ..Default::default() });
            }
            None => errors.push(Error {
                key: Some(key),
                code: Some("AccessDenied".into()),
                message: Some("Access denied.".into()),
                version_id: None,
            }),
        }
    }
    // If the back end fails, so does the request. Deleting is safe to repeat.
    let backend = &context.backend;
    let deletions = futures_util::stream::iter(cleared).map(Ok);
    deletions
        .try_for_each_concurrent(DELETIONS_AT_ONCE, |key| async move { backend.delete(&key).await })
        .await?;
    let deleted = (quiet != Some(true)).then_some(deleted);
    respond(DeleteObjectsOutput { deleted, errors: Some(errors), ..Default::default() })
}

pub(crate) async fn get_object_tagging(
    context: OperationContext,
    _: GetObjectTaggingInput,
) -> OperationResult<GetObjectTaggingOutput> {
    respond(GetObjectTaggingOutput {
        tag_set: context.backend.tags(context.key()?).await?.into_set(),
        version_id: None,
    })
}

pub(crate) async fn put_object_tagging(
    context: OperationContext,
    input: PutObjectTaggingInput,
) -> OperationResult<PutObjectTaggingOutput> {
    context.backend.set_tags(context.key()?, Tags::from_set(input.tagging.tag_set)?).await?;
    respond(PutObjectTaggingOutput::default())
}

pub(crate) async fn delete_object_tagging(
    context: OperationContext,
    _: DeleteObjectTaggingInput,
) -> OperationResult<DeleteObjectTaggingOutput> {
    context.backend.set_tags(context.key()?, Tags::default()).await?;
    respond(DeleteObjectTaggingOutput::default())
}

/// The headers that a GET and a HEAD share, if the conditions hold.
fn describe(
    object: &backend::ObjectInfo,
    range: Option<&ops::Range<u64>>,
    conditions: &Preconditions,
    wants_checksum: bool,
) -> S3Result<HeaderMap> {
    match conditions.check_read(object) {
        Ok(()) => {}
        Err(StatusCode::NOT_MODIFIED) => return Err(not_modified(object)),
        Err(_) => return Err(s3_error!(PreconditionFailed, "A condition of the request does not hold.")),
    }
    let mut headers = object.metadata.to_headers();
    headers.insert(header::ACCEPT_RANGES, HeaderValue::from_static("bytes"));
    headers.insert(header::CONTENT_LENGTH, range.map_or(object.size, |range| range.end - range.start).into());
    if let Some(checksum) = object.checksum.as_ref().filter(|_| wants_checksum && range.is_none()) {
        checksum.add_to(&mut headers);
    }
    Ok(headers)
}

fn not_modified(object: &backend::ObjectInfo) -> S3Error {
    let mut error = s3_error!(NotModified);
    let etag = ETag::Strong(object.etag.clone()).to_http_header();
    error.set_headers(etag.into_iter().map(|etag| (header::ETAG, etag)).collect());
    error
}

fn content_range(range: &ops::Range<u64>, size: u64) -> String {
    format!("bytes {}-{}/{size}", range.start, range.end.saturating_sub(1))
}
