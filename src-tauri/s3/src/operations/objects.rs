//! Writing and deleting objects, and their tags.

use futures_util::{StreamExt, TryStreamExt};
use s3s::dto::*;
use s3s::s3_error;

use super::{MAX_PAGE, OperationContext, OperationResult, etag, respond};
use crate::checksum::ChecksumKind;
use crate::metadata::Tags;
use crate::preconditions::Preconditions;
use crate::unsupported::{check_version, not_implemented_if};

const DELETIONS_AT_ONCE: usize = 32;

pub(crate) async fn put_object(
    context: OperationContext,
    input: PutObjectInput,
) -> OperationResult<PutObjectOutput> {
    let new = context.new_object(input.tagging.as_deref())?;
    let payload = context.payload(input.body, input.content_length).await?;
    let only_if = Preconditions::on_write(input.if_match, input.if_none_match);
    let stored = context.backend.put(context.key()?, new, payload, only_if).await?;
    let checksum_type = context.body_outcome.checksum().map(|_| ChecksumKind::FullObject.into());
    context.acknowledge(PutObjectOutput { e_tag: etag(stored), checksum_type, ..Default::default() })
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
