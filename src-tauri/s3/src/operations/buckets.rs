//! Operations on buckets.

use lanyard_policy::storage::Cleared;
use s3s::dto::*;

use super::{OperationContext, OperationResult, not_cleared, now, respond};

pub(crate) async fn list_buckets(
    context: OperationContext,
    input: ListBucketsInput,
) -> OperationResult<ListBucketsOutput> {
    let Cleared::User(user) = &context.cleared else { return Err(not_cleared()) };
    let buckets = match context.auth.fenced_bucket() {
        Some(bucket) => vec![(bucket.to_string(), None)],
        None => context.backend.buckets(user).await?,
    };
    let wanted =
        buckets.into_iter().filter(|(name, _)| name.starts_with(input.prefix.as_deref().unwrap_or_default()));
    let buckets = wanted.map(|(name, created)| Bucket {
        name: Some(name),
        // Clients fail on a bucket with no date.
        creation_date: Some(created.unwrap_or_else(now)),
        bucket_region: None,
    });
    respond(ListBucketsOutput {
        buckets: Some(buckets.collect()),
        owner: Some(Owner { id: Some(user.to_string()), display_name: None }),
        prefix: input.prefix,
        continuation_token: None,
    })
}

pub(crate) async fn head_bucket(
    context: OperationContext,
    _: HeadBucketInput,
) -> OperationResult<HeadBucketOutput> {
    context.require_bucket().await?;
    respond(HeadBucketOutput::default())
}

pub(crate) async fn get_bucket_location(
    context: OperationContext,
    _: GetBucketLocationInput,
) -> OperationResult<GetBucketLocationOutput> {
    context.require_bucket().await?;
    respond(GetBucketLocationOutput::default())
}

/// An empty answer means that versioning has never been on.
pub(crate) async fn get_bucket_versioning(
    context: OperationContext,
    _: GetBucketVersioningInput,
) -> OperationResult<GetBucketVersioningOutput> {
    context.require_bucket().await?;
    respond(GetBucketVersioningOutput::default())
}

pub(crate) async fn create_bucket(
    context: OperationContext,
    input: CreateBucketInput,
) -> OperationResult<CreateBucketOutput> {
    context.backend.create_bucket(context.bucket()?).await?;
    respond(CreateBucketOutput { location: Some(format!("/{}", input.bucket)) })
}

pub(crate) async fn delete_bucket(
    context: OperationContext,
    _: DeleteBucketInput,
) -> OperationResult<DeleteBucketOutput> {
    context.backend.delete_bucket(context.bucket()?).await?;
    respond(DeleteBucketOutput::default())
}
