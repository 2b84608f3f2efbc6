//! Multipart uploads.

use s3s::dto::*;
use s3s::{S3Result, s3_error};

use super::{OperationContext, OperationResult, etag, page_size, respond};
use crate::backend::{MAX_PARTS, PartPaging, UploadRef};
use crate::checksum::{Algorithm, ChecksumKind, ChecksumScheme, take_checksums, with_checksums};
use crate::completion::{Completion, NamedPart};
use crate::preconditions::Preconditions;

pub(crate) async fn create_multipart_upload(
    context: OperationContext,
    input: CreateMultipartUploadInput,
) -> OperationResult<CreateMultipartUploadOutput> {
    let kind = checksum_kind(input.checksum_type)?;
    let scheme = match input.checksum_algorithm {
        Some(name) => Some(ChecksumScheme::new(Algorithm::named(name.as_str())?, kind)?),
        None if kind.is_some() => {
            return Err(s3_error!(InvalidRequest, "A checksum's type needs x-amz-checksum-algorithm too."));
        }
        None => None,
    };
    let new = context.new_object(input.tagging.as_deref())?;
    let (id, scheme) = context.backend.start_upload(context.key()?, new, scheme).await?;
    respond(CreateMultipartUploadOutput {
        checksum_algorithm: scheme.map(|scheme| ChecksumAlgorithm::from_static(scheme.algorithm.name())),
        checksum_type: scheme.map(|scheme| scheme.kind.into()),
        bucket: Some(input.bucket),
        key: Some(input.key),
        upload_id: Some(id),
        ..Default::default()
    })
}

pub(crate) async fn upload_part(
    context: OperationContext,
    input: UploadPartInput,
) -> OperationResult<UploadPartOutput> {
    let (upload, number) = (upload(&context, input.upload_id)?, part_number(input.part_number)?);
    let payload = context.payload(input.body, input.content_length).await?;
    let stored = context.backend.put_part(&upload, number, payload).await?;
    let output = UploadPartOutput { e_tag: etag(stored.etag), ..Default::default() };
    context.acknowledge(with_checksums!(output, stored.checksum))
}

pub(crate) async fn list_parts(
    context: OperationContext,
    input: ListPartsInput,
) -> OperationResult<ListPartsOutput> {
    let (upload, limit) = (upload(&context, input.upload_id)?, page_size(input.max_parts)?);
    let after = input.part_number_marker.unwrap_or_default().max(0);
    let (parts, has_more) = context.backend.parts(&upload, PartPaging { after, limit }).await?;
    let next = parts.last().map(|part| part.number).filter(|_| has_more);
    let parts = parts.into_iter().map(|part| {
        let listed = Part {
            part_number: Some(part.number),
            size: part.size.try_into().ok(),
            e_tag: etag(part.etag),
            last_modified: Some(part.modified),
            ..Default::default()
        };
        with_checksums!(listed, part.checksums)
    });
    respond(ListPartsOutput {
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

pub(crate) async fn complete_multipart_upload(
    context: OperationContext,
    mut input: CompleteMultipartUploadInput,
) -> OperationResult<CompleteMultipartUploadOutput> {
    let named = input.multipart_upload.and_then(|upload| upload.parts).unwrap_or_default();
    let read = |mut part: CompletedPart| {
        let checksums = take_checksums!(part);
        Some(NamedPart { number: part.part_number?, etag: part.e_tag?.into_value(), checksums })
    };
    let parts: Option<Vec<_>> = named.into_iter().map(read).collect();
    let parts = parts
        .filter(|parts| !parts.is_empty())
        .ok_or_else(|| s3_error!(MalformedXML, "Name at least one part, each with its number and ETag."))?;
    if !parts.is_sorted_by(|one, next| one.number < next.number) {
        return Err(s3_error!(InvalidPartOrder, "Parts must be listed in ascending order."));
    }
    let completion = Completion {
        parts,
        size: input.mpu_object_size,
        checksum: take_checksums!(input).pop(),
        checksum_kind: checksum_kind(input.checksum_type)?,
        only_if: Preconditions::on_write(input.if_match, input.if_none_match),
    };
    let completed = context.backend.complete(&upload(&context, input.upload_id)?, completion).await?;
    let output = CompleteMultipartUploadOutput {
        bucket: Some(input.bucket),
        key: Some(input.key),
        e_tag: etag(completed.etag),
        checksum_type: completed.checksum.as_ref().map(|checksum| checksum.kind().into()),
        ..Default::default()
    };
    respond(with_checksums!(output, completed.checksum))
}

pub(crate) async fn abort_multipart_upload(
    context: OperationContext,
    input: AbortMultipartUploadInput,
) -> OperationResult<AbortMultipartUploadOutput> {
    context.backend.abort(&upload(&context, input.upload_id)?).await?;
    respond(AbortMultipartUploadOutput::default())
}

pub(crate) fn upload(context: &OperationContext, id: String) -> S3Result<UploadRef> {
    Ok(UploadRef { key: context.key()?.clone(), id })
}

pub(crate) fn part_number(number: i32) -> S3Result<i32> {
    if !(1..=MAX_PARTS).contains(&number) {
        return Err(s3_error!(InvalidArgument, "A part's number is from 1 to {MAX_PARTS}."));
    }
    Ok(number)
}

fn checksum_kind(named: Option<ChecksumType>) -> S3Result<Option<ChecksumKind>> {
    named.map(|name| ChecksumKind::named(name.as_str())).transpose()
}
