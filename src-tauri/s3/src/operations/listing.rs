//! Listings of objects and of uploads. A marker or continuation token sets where a page starts, and cannot widen the
//! prefix.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use s3s::dto::*;
use s3s::{S3Result, s3_error};

use super::{OperationContext, OperationResult, etag, page_size, respond};
use crate::backend::{ListPage, Paging};
use crate::escape;
use crate::narrowed::list_as_asked;

/// One page of objects, with all but `next` escaped as the client asked.
struct ObjectListing {
    prefix: String,
    contents: Vec<Object>,
    common_prefixes: Vec<CommonPrefix>,
    /// Where the next page starts, if there is one.
    next: Option<String>,
}

pub(crate) async fn list_objects(
    context: OperationContext,
    input: ListObjectsInput,
) -> OperationResult<ListObjectsOutput> {
    let paging = paging(&input.delimiter, input.marker.clone(), input.max_keys)?;
    let encode = escaper(&input.encoding_type);
    let listing = list(&context, input.prefix, &paging, encode, true).await?;
    respond(ListObjectsOutput {
        name: Some(input.bucket),
        prefix: Some(listing.prefix),
        marker: Some(encode(&paging.after)),
        delimiter: echo(&paging.delimiter, encode),
        max_keys: paging.limit.try_into().ok(),
        encoding_type: input.encoding_type,
        is_truncated: Some(listing.next.is_some()),
        next_marker: listing.next.as_deref().map(encode),
        contents: Some(listing.contents),
        common_prefixes: Some(listing.common_prefixes),
        ..Default::default()
    })
}

pub(crate) async fn list_objects_v2(
    context: OperationContext,
    input: ListObjectsV2Input,
) -> OperationResult<ListObjectsV2Output> {
    let resumed = input.continuation_token.as_ref().filter(|token| !token.is_empty()).map(|token| {
        let key = BASE64_URL_SAFE_NO_PAD.decode(token).ok().and_then(|bytes| String::from_utf8(bytes).ok());
        key.ok_or_else(|| s3_error!(InvalidArgument, "The continuation token is not one of this gateway's."))
    });
    let paging =
        paging(&input.delimiter, resumed.transpose()?.or(input.start_after.clone()), input.max_keys)?;
    let encode = escaper(&input.encoding_type);
    let listing = list(&context, input.prefix, &paging, encode, input.fetch_owner == Some(true)).await?;
    respond(ListObjectsV2Output {
        name: Some(input.bucket),
        prefix: Some(listing.prefix),
        start_after: input.start_after.as_deref().map(encode),
        continuation_token: input.continuation_token,
        delimiter: echo(&paging.delimiter, encode),
        max_keys: paging.limit.try_into().ok(),
        encoding_type: input.encoding_type,
        key_count: (listing.contents.len() + listing.common_prefixes.len()).try_into().ok(),
        is_truncated: Some(listing.next.is_some()),
        next_continuation_token: listing.next.map(|key| BASE64_URL_SAFE_NO_PAD.encode(key)),
        contents: Some(listing.contents),
        common_prefixes: Some(listing.common_prefixes),
        ..Default::default()
    })
}

pub(crate) async fn list_multipart_uploads(
    context: OperationContext,
    input: ListMultipartUploadsInput,
) -> OperationResult<ListMultipartUploadsOutput> {
    let prefix = context.auth.clear_prefix(context.bucket()?, &input.prefix.unwrap_or_default())?;
    let paging = paging(&input.delimiter, input.key_marker, input.max_uploads)?;
    let after_id = input.upload_id_marker.as_ref().filter(|id| !id.is_empty());
    let mut open = context.backend.uploads(&prefix).await?;
    open.sort_by(|one, other| (&one.key, &one.id).cmp(&(&other.key, &other.id)));

    let mut entries: Vec<_> = open
        .into_iter()
        .filter_map(|upload| match paging.common_prefix(prefix.asked(), &upload.key) {
            Some(common) => (*common > *paging.after).then(|| (common.to_owned(), None)),
            None => (upload.key > paging.after
                || upload.key == paging.after && after_id.is_some_and(|id| upload.id > *id))
            .then(|| (upload.key.clone(), Some(upload))),
        })
        .collect();
    entries.dedup_by(|one, other| one.1.is_none() && one.0 == other.0);
    let ListPage { entries, is_truncated } = ListPage::of(entries, paging.limit, false);

    let encode = escaper(&input.encoding_type);
    let last = entries.last().filter(|_| is_truncated);
    let uploads = entries.iter().filter_map(|(_, upload)| upload.as_ref()).map(|upload| MultipartUpload {
        key: Some(encode(&upload.key)),
        upload_id: Some(upload.id.clone()),
        initiated: Some(upload.started.clone()),
        storage_class: Some(StorageClass::from_static(StorageClass::STANDARD)),
        ..Default::default()
    });
    respond(ListMultipartUploadsOutput {
        bucket: Some(input.bucket),
        prefix: Some(encode(prefix.asked())),
        delimiter: echo(&paging.delimiter, encode),
        key_marker: Some(encode(&paging.after)),
        upload_id_marker: input.upload_id_marker,
        max_uploads: paging.limit.try_into().ok(),
        encoding_type: input.encoding_type,
        is_truncated: Some(is_truncated),
        next_key_marker: last.map(|(key, _)| encode(key)),
        next_upload_id_marker: last.and_then(|(_, upload)| Some(upload.as_ref()?.id.clone())),
        uploads: Some(uploads.collect()),
        common_prefixes: Some(common_prefixes(&entries, encode)),
        ..Default::default()
    })
}

async fn list(
    context: &OperationContext,
    prefix: Option<String>,
    paging: &Paging,
    encode: fn(&str) -> String,
    with_owner: bool,
) -> S3Result<ObjectListing> {
    let prefix = context.auth.clear_prefix(context.bucket()?, &prefix.unwrap_or_default())?;
    let (backend, inside) = (&context.backend, &prefix);
    let list_inside = |paging| async move { backend.list(inside, &paging).await };
    let ListPage { entries, is_truncated } = list_as_asked(&prefix, paging, list_inside).await?;
    let owner =
        with_owner.then(|| Owner { id: Some(prefix.bucket().user().to_string()), display_name: None });
    if entries.is_empty() {
        context.require_bucket().await?;
    }
    let next = entries.last().filter(|_| is_truncated).map(|(key, _)| key.clone());
    let common_prefixes = common_prefixes(&entries, encode);
    let contents = entries.into_iter().filter_map(|(key, listed)| {
        listed.map(|listed| Object {
            key: Some(encode(&key)),
            size: listed.size.try_into().ok(),
            e_tag: etag(listed.etag),
            owner: owner.clone(),
            last_modified: Some(listed.modified),
            storage_class: Some(ObjectStorageClass::from_static(ObjectStorageClass::STANDARD)),
            ..Default::default()
        })
    });
    Ok(ObjectListing { prefix: encode(prefix.asked()), contents: contents.collect(), common_prefixes, next })
}

fn paging(delimiter: &Option<String>, after: Option<String>, limit: Option<i32>) -> S3Result<Paging> {
    let delimiter = delimiter.clone().unwrap_or_default();
    Ok(Paging { delimiter, after: after.unwrap_or_default(), limit: page_size(limit)? })
}

/// An empty delimiter is no delimiter, and S3 leaves it out of the reply.
fn echo(delimiter: &str, encode: fn(&str) -> String) -> Option<String> {
    (!delimiter.is_empty()).then(|| encode(delimiter))
}

fn common_prefixes<T>(entries: &[(String, Option<T>)], encode: fn(&str) -> String) -> Vec<CommonPrefix> {
    let common = entries.iter().filter(|(_, value)| value.is_none());
    common.map(|(prefix, _)| CommonPrefix { prefix: Some(encode(prefix)) }).collect()
}

/// XML cannot carry every character that a key may hold, so clients ask for keys to be escaped.
fn escaper(encoding: &Option<EncodingType>) -> fn(&str) -> String {
    if encoding.is_some() { escape::path } else { str::to_owned }
}
