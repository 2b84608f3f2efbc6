//! Multipart uploads.

use s3s::dto::*;
use s3s::{S3Result, s3_error};

use super::{Call, Reply, etag, page_size, reply};
use crate::backend::Upload;
use crate::conditions::Conditions;

const MAX_PARTS: i32 = 10_000;

pub async fn create_multipart_upload(
    call: Call,
    input: CreateMultipartUploadInput,
) -> Reply<CreateMultipartUploadOutput> {
    let id = call.backend.start_upload(call.key()?, call.new_object(input.tagging.as_deref())?).await?;
    reply(CreateMultipartUploadOutput {
        bucket: Some(input.bucket),
        key: Some(input.key),
        upload_id: Some(id),
        ..Default::default()
    })
}

pub async fn upload_part(call: Call, input: UploadPartInput) -> Reply<UploadPartOutput> {
    let (upload, number) = (upload(&call, input.upload_id)?, part_number(input.part_number)?);
    let payload = call.payload(input.body, input.content_length).await?;
    let stored = call.backend.put_part(&upload, number, payload).await?;
    call.acknowledge(UploadPartOutput { e_tag: etag(stored), ..Default::default() })
}

pub async fn list_parts(call: Call, input: ListPartsInput) -> Reply<ListPartsOutput> {
    let (upload, limit) = (upload(&call, input.upload_id)?, page_size(input.max_parts)?);
    let after = input.part_number_marker.unwrap_or_default().max(0);
    let (parts, has_more) = call.backend.parts(&upload, after, limit).await?;
    let next = parts.last().map(|part| part.number).filter(|_| has_more);
    let parts = parts.into_iter().map(|part| Part {
        part_number: Some(part.number),
        size: part.size.try_into().ok(),
        e_tag: etag(part.etag),
        last_modified: Some(part.modified),
        ..Default::default()
    });
    reply(ListPartsOutput {
        bucket: Some(input.bucket),
        key: Some(input.key),
        upload_id: Some(upload.id),
        part_number_marker: Some(after),
        max_parts: limit.try_into().ok(),
        is_truncated: Some(next.is_some()),
        next_part_number_marker: next,
        parts: Some(parts.collect()),
        ..Default::default()
    })
}

pub async fn complete_multipart_upload(
    call: Call,
    input: CompleteMultipartUploadInput,
) -> Reply<CompleteMultipartUploadOutput> {
    let named = input.multipart_upload.and_then(|upload| upload.parts).unwrap_or_default();
    let parts: Option<Vec<_>> =
        named.into_iter().map(|part| Some((part.part_number?, part.e_tag?.into_value()))).collect();
    let parts = parts
        .filter(|parts| !parts.is_empty())
        .ok_or_else(|| s3_error!(MalformedXML, "Name at least one part, each with its number and ETag."))?;
    if !parts.is_sorted_by(|(one, _), (next, _)| one < next) {
        return Err(s3_error!(InvalidPartOrder, "Parts must be listed in ascending order."));
    }
    let only_if = Conditions::on_write(input.if_match, input.if_none_match);
    let completed = call.backend.complete(&upload(&call, input.upload_id)?, parts, only_if).await?;
    reply(CompleteMultipartUploadOutput {
        bucket: Some(input.bucket),
        key: Some(input.key),
        e_tag: etag(completed),
        ..Default::default()
    })
}

pub async fn abort_multipart_upload(
    call: Call,
    input: AbortMultipartUploadInput,
) -> Reply<AbortMultipartUploadOutput> {
    call.backend.abort(&upload(&call, input.upload_id)?).await?;
    reply(AbortMultipartUploadOutput::default())
}

pub fn upload(call: &Call, id: String) -> S3Result<Upload> {
    Ok(Upload { key: call.key()?.clone(), id })
}

pub fn part_number(number: i32) -> S3Result<i32> {
    if !(1..=MAX_PARTS).contains(&number) {
        return Err(s3_error!(InvalidArgument, "A part's number is from 1 to {MAX_PARTS}."));
    }
    Ok(number)
}
