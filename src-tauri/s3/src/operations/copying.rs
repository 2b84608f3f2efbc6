use s3s::dto::*;
use s3s::{S3Result, s3_error};

use super::uploads::{part_number, upload};
use super::{Call, Reply, etag, now, reply};
use crate::backend::{self, MAX_PUT_BYTES, Source};
use crate::conditions::Conditions;
use crate::description::{Description, Tags};
use crate::offered::{check_version, refuse_if};

pub async fn copy_object(call: Call, input: CopyObjectInput) -> Reply<CopyObjectOutput> {
    let has_condition = call.headers.contains_key("if-match") || call.headers.contains_key("if-none-match");
    refuse_if(has_condition, "conditions on a copy's target")?;
    let conditions = Conditions {
        matching: input.copy_source_if_match,
        not_matching: input.copy_source_if_none_match,
        modified_since: input.copy_source_if_modified_since,
        unmodified_since: input.copy_source_if_unmodified_since,
    };
    let (source, object) = find_source(&call, input.copy_source, None, &conditions).await?;
    let description = match input.metadata_directive {
        Some(directive) if directive.as_str() == MetadataDirective::REPLACE => {
            Description::requested(&call.headers)?
        }
        _ => object.description,
    };
    let replaces_tags =
        input.tagging_directive.is_some_and(|directive| directive.as_str() == TaggingDirective::REPLACE);
    let tags = replaces_tags.then(|| Tags::from_header(input.tagging.as_deref())).transpose()?;
    let copied = call.backend.copy(&source, call.key()?, description, tags).await?;
    let result = CopyObjectResult { e_tag: etag(copied), last_modified: Some(now()), ..Default::default() };
    reply(CopyObjectOutput { copy_object_result: Some(result), ..Default::default() })
}

pub async fn upload_part_copy(call: Call, input: UploadPartCopyInput) -> Reply<UploadPartCopyOutput> {
    let range = input.copy_source_range.as_deref().map(Range::parse).transpose();
    let range =
        range.map_err(|_| s3_error!(InvalidArgument, "The source's range must be bytes=first-last."))?;
    let conditions = Conditions {
        matching: input.copy_source_if_match,
        not_matching: input.copy_source_if_none_match,
        modified_since: input.copy_source_if_modified_since,
        unmodified_since: input.copy_source_if_unmodified_since,
    };
    let (source, _) = find_source(&call, input.copy_source, range, &conditions).await?;
    let upload = upload(&call, input.upload_id)?;
    let copied = call.backend.copy_part(&upload, part_number(input.part_number)?, &source).await?;
    let result = CopyPartResult { e_tag: etag(copied), last_modified: Some(now()), ..Default::default() };
    reply(UploadPartCopyOutput { copy_part_result: Some(result), ..Default::default() })
}

async fn find_source(
    call: &Call,
    named: CopySource,
    range: Option<Range>,
    conditions: &Conditions,
) -> S3Result<(Source, backend::Object)> {
    let CopySource::Bucket { bucket, key, version_id } = named else {
        return Err(call.pass.refuse_unknown_operation());
    };
    let key = call.pass.clear_source(&bucket, &key)?;
    check_version(version_id.as_deref())?;
    let object = call.backend.head(&key).await?;
    conditions
        .check_read(&object)
        .map_err(|_| s3_error!(PreconditionFailed, "A condition of the request does not hold."))?;
    let span = range.map_or(Ok(0..object.size), |range| range.check(object.size))?;
    if span.end - span.start > MAX_PUT_BYTES {
        return Err(s3_error!(InvalidRequest, "One request copies at most 5 GiB. Copy it in parts."));
    }
    let etag = (*conditions != Conditions::default()).then(|| object.etag.clone());
    Ok((Source { key, range, etag }, object))
}
