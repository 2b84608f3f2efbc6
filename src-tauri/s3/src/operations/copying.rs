//! CopyObject and UploadPartCopy.

use s3s::dto::*;
use s3s::{S3Result, s3_error};

use super::uploads::{part_number, upload};
use super::{OperationContext, OperationResult, etag, now, respond};
use crate::backend::{self, CopyFrom, MAX_PUT_BYTES};
use crate::metadata::{ObjectMetadata, Tags};
use crate::preconditions::Preconditions;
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
    let metadata = match input.metadata_directive {
        Some(directive) if directive.as_str() == MetadataDirective::REPLACE => {
            ObjectMetadata::requested(&context.headers)?
        }
        _ => object.metadata,
    };
    let replaces_tags =
        input.tagging_directive.is_some_and(|directive| directive.as_str() == TaggingDirective::REPLACE);
    let tags = replaces_tags.then(|| Tags::from_header(input.tagging.as_deref())).transpose()?;
    let copied = context.backend.copy(&source, context.key()?, metadata, tags).await?;
    let result = CopyObjectResult { e_tag: etag(copied), last_modified: Some(now()), ..Default::default() };
    respond(CopyObjectOutput { copy_object_result: Some(result), ..Default::default() })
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
    let result = CopyPartResult { e_tag: etag(copied), last_modified: Some(now()), ..Default::default() };
    respond(UploadPartCopyOutput { copy_part_result: Some(result), ..Default::default() })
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
    let object = context.backend.head(&key).await?;
    conditions
        .check_read(&object)
        .map_err(|_| s3_error!(PreconditionFailed, "A condition of the request does not hold."))?;
    let span = range.map_or(Ok(0..object.size), |range| range.check(object.size))?;
    if span.end - span.start > MAX_PUT_BYTES {
        return Err(s3_error!(InvalidRequest, "One request copies at most 5 GiB. Copy it in parts."));
    }
    let etag = (*conditions != Preconditions::default()).then(|| object.etag.clone());
    Ok((CopyFrom { key, range, etag }, object))
}
