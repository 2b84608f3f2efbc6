//! CopyObject and UploadPartCopy.

use axum::http::StatusCode;
use s3s::dto::*;
use s3s::{S3Result, s3_error};

use super::uploads::{part_number, upload};
use super::{OperationContext, OperationResult, etag, now, respond};
use crate::backend::{self, CopyFrom, MAX_PUT_BYTES, NewCopy, Reading};
use crate::checksum::{Algorithm, with_checksums};
use crate::metadata::{ObjectMetadata, Tags};
use crate::preconditions::{Preconditions, precondition_failed};
use crate::unsupported::{check_version, not_implemented_if};

pub(crate) async fn copy_object(
    context: OperationContext,
    input: CopyObjectInput,
) -> OperationResult<CopyObjectOutput> {
    let has_condition =
        context.headers.contains_key("if-match") || context.headers.contains_key("if-none-match");
    not_implemented_if(has_condition, "conditions on a copy's target")?;
    let conditions = Preconditions {
        matching: input.copy_source_if_match,
        not_matching: input.copy_source_if_none_match,
        modified_since: input.copy_source_if_modified_since,
        unmodified_since: input.copy_source_if_unmodified_since,
    };
    let (source, object) = find_source(&context, input.copy_source, None, &conditions).await?;
    let replaces_metadata =
        input.metadata_directive.is_some_and(|directive| directive.as_str() == MetadataDirective::REPLACE);
    let replaces_tags =
        input.tagging_directive.is_some_and(|directive| directive.as_str() == TaggingDirective::REPLACE);
    let new = NewCopy {
        metadata: if replaces_metadata {
            ObjectMetadata::requested(&context.headers)?
        } else {
            object.metadata
        },
        tags: replaces_tags.then(|| Tags::from_header(input.tagging.as_deref())).transpose()?,
        algorithm: input.checksum_algorithm.map(|name| Algorithm::named(name.as_str())).transpose()?,
    };
    let key = context.key()?;
    let is_onto_itself =
        source.key.as_str() == key.as_str() && source.key.bucket().name() == key.bucket().name();
    let asks_for_change =
        replaces_metadata || replaces_tags || new.algorithm.is_some() || input.storage_class.is_some();
    if is_onto_itself && !asks_for_change {
        return Err(s3_error!(
            InvalidRequest,
            "A copy of an object onto itself must change something, such as its metadata."
        ));
    }
    let copied = context.backend.copy(&source, key, new).await?;
    let result = CopyObjectResult {
        e_tag: etag(copied.etag),
        last_modified: Some(now()),
        checksum_type: copied.checksum.as_ref().map(|checksum| checksum.kind().into()),
        ..Default::default()
    };
    let copy_object_result = Some(with_checksums!(result, copied.checksum));
    respond(CopyObjectOutput { copy_object_result, ..Default::default() })
}

pub(crate) async fn upload_part_copy(
    context: OperationContext,
    input: UploadPartCopyInput,
) -> OperationResult<UploadPartCopyOutput> {
    let range = input.copy_source_range.as_deref().map(Range::parse).transpose();
    let range =
        range.map_err(|_| s3_error!(InvalidArgument, "The source's range must be bytes=first-last."))?;
    let conditions = Preconditions {
        matching: input.copy_source_if_match,
        not_matching: input.copy_source_if_none_match,
        modified_since: input.copy_source_if_modified_since,
        unmodified_since: input.copy_source_if_unmodified_since,
    };
    let (source, _) = find_source(&context, input.copy_source, range, &conditions).await?;
    let upload = upload(&context, input.upload_id)?;
    let copied = context.backend.copy_part(&upload, part_number(input.part_number)?, &source).await?;
    let result =
        CopyPartResult { e_tag: etag(copied.etag), last_modified: Some(now()), ..Default::default() };
    let copy_part_result = Some(with_checksums!(result, copied.checksum));
    respond(UploadPartCopyOutput { copy_part_result, ..Default::default() })
}

async fn find_source(
    context: &OperationContext,
    named: CopySource,
    range: Option<Range>,
    conditions: &Preconditions,
) -> S3Result<(CopyFrom, backend::ObjectInfo)> {
    let CopySource::Bucket { bucket, key, version_id } = named else {
        return Err(context.auth.refuse_unknown_operation());
    };
    let key = context.auth.clear_source(&bucket, &key)?;
    check_version(version_id.as_deref())?;
    let object = context.backend.head(&key, Reading::default()).await?;
    conditions.check_read(&object).map_err(|_| precondition_failed())?;
    // A read is cut short at the object's end. A copy that was would leave a hole in the new object.
    let overruns = match range {
        Some(Range::Int { first, last }) => last.unwrap_or(first) >= object.size,
        Some(Range::Suffix { length }) => length > object.size,
        None => false,
    };
    if overruns {
        let mut error = s3_error!(InvalidRange, "The range goes past the source's {} bytes.", object.size);
        error.set_status_code(StatusCode::BAD_REQUEST);
        return Err(error);
    }
    let span = range.map_or(Ok(0..object.size), |range| range.check(object.size))?;
    if span.end - span.start > MAX_PUT_BYTES {
        return Err(s3_error!(InvalidRequest, "One request copies at most 5 GiB. Copy it in parts."));
    }
    let etag = (range.is_some() || *conditions != Preconditions::default()).then(|| object.etag.clone());
    Ok((CopyFrom { key, range, etag }, object))
}
