use lanyard_policy::storage::Cleared;
use s3s::dto::*;

use super::{Call, Reply, not_cleared, now, reply};

pub async fn list_buckets(call: Call, input: ListBucketsInput) -> Reply<ListBucketsOutput> {
    let Cleared::User(user) = &call.cleared else { return Err(not_cleared()) };
    let buckets = match call.pass.fenced_bucket() {
        Some(bucket) => vec![(bucket.to_string(), None)],
        None => call.backend.buckets(user).await?,
    };
    let wanted =
        buckets.into_iter().filter(|(name, _)| name.starts_with(input.prefix.as_deref().unwrap_or_default()));
    let buckets = wanted.map(|(name, created)| Bucket {
        name: Some(name),
        // Clients fail on a bucket with no date.
        creation_date: Some(created.unwrap_or_else(now)),
        bucket_region: None,
    });
    reply(ListBucketsOutput {
        buckets: Some(buckets.collect()),
        owner: Some(Owner { id: Some(user.to_string()), display_name: None }),
        prefix: input.prefix,
        continuation_token: None,
    })
}

pub async fn head_bucket(call: Call, _: HeadBucketInput) -> Reply<HeadBucketOutput> {
    call.require_bucket().await?;
    reply(HeadBucketOutput::default())
}

pub async fn get_bucket_location(call: Call, _: GetBucketLocationInput) -> Reply<GetBucketLocationOutput> {
    call.require_bucket().await?;
    reply(GetBucketLocationOutput::default())
}

pub async fn create_bucket(call: Call, input: CreateBucketInput) -> Reply<CreateBucketOutput> {
    call.backend.create_bucket(call.bucket()?).await?;
    reply(CreateBucketOutput { location: Some(format!("/{}", input.bucket)) })
}

pub async fn delete_bucket(call: Call, _: DeleteBucketInput) -> Reply<DeleteBucketOutput> {
    call.backend.delete_bucket(call.bucket()?).await?;
    reply(DeleteBucketOutput::default())
}
