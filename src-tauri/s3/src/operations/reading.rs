//! GetObject, HeadObject and GetObjectAttributes.

use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};
use s3s::dto::*;
use s3s::{S3Error, S3ErrorCode, S3Response, S3Result, s3_error};

use super::uploads::part_number;
use super::{OperationContext, OperationResult, etag, page_size};
use crate::backend::{Download, ObjectInfo, PartPaging, Reading, Span};
use crate::checksum::{TYPE_HEADER, with_checksums};
use crate::preconditions::{Preconditions, precondition_failed};
use crate::reply::BareEtag;

/// What a GET and a HEAD ask alike.
struct ReadRequest {
    reading: Reading,
    conditions: Preconditions,
    /// From the `response-…` parameters.
    overrides: [(HeaderName, Option<String>); 6],
}

/// s3s has two structs with the same fields.
macro_rules! read_request {
    ($input:ident) => {
        ReadRequest {
            reading: Reading {
                span: span($input.range, $input.part_number)?,
                wants_checksum: $input.checksum_mode.is_some(),
            },
            conditions: Preconditions {
                matching: $input.if_match,
                not_matching: $input.if_none_match,
                modified_since: $input.if_modified_since,
                unmodified_since: $input.if_unmodified_since,
            },
            overrides: [
                (header::CACHE_CONTROL, $input.response_cache_control),
                (header::CONTENT_DISPOSITION, $input.response_content_disposition),
                (header::CONTENT_ENCODING, $input.response_content_encoding),
                (header::CONTENT_LANGUAGE, $input.response_content_language),
                (header::CONTENT_TYPE, $input.response_content_type),
                (header::EXPIRES, $input.response_expires.as_ref().and_then(http_date)),
            ],
        }
    };
}

pub(crate) async fn get_object(
    context: OperationContext,
    input: GetObjectInput,
) -> OperationResult<GetObjectOutput> {
    let request = read_request!(input);
    let download = context.backend.get(context.key()?, request.reading).await;
    let Download { object, body } = blame_missing_bucket(&context, download).await?;
    let headers = request.describe(&object)?;
    let output = GetObjectOutput {
        content_range: content_range(&object),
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
    let request = read_request!(input);
    let object = context.backend.head(context.key()?, request.reading).await?;
    let headers = request.describe(&object)?;
    let output = HeadObjectOutput {
        content_range: content_range(&object),
        e_tag: etag(object.etag),
        last_modified: Some(object.modified),
        ..Default::default()
    };
    Ok(S3Response::with_headers(output, headers))
}

pub(crate) async fn get_object_attributes(
    context: OperationContext,
    input: GetObjectAttributesInput,
) -> OperationResult<GetObjectAttributesOutput> {
    use ObjectAttributes as Name;
    let asked: Vec<_> =
        input.object_attributes.iter().flat_map(|names| names.as_str().split(',')).map(str::trim).collect();
    let known = [Name::CHECKSUM, Name::ETAG, Name::OBJECT_PARTS, Name::OBJECT_SIZE, Name::STORAGE_CLASS];
    if !asked.iter().all(|name| known.contains(name)) {
        return Err(s3_error!(InvalidArgument, "An object's attributes are {}.", known.join(", ")));
    }
    let wants = |name| asked.contains(&name);
    let paging = PartPaging {
        after: input.part_number_marker.unwrap_or_default().max(0),
        limit: page_size(input.max_parts)?,
    };
    let found = context.backend.attributes(context.key()?, wants(Name::OBJECT_PARTS).then_some(paging)).await;
    let (object, parts) = blame_missing_bucket(&context, found).await?;

    let object_parts = parts.map(|page| GetObjectAttributesParts {
        total_parts_count: Some(page.total),
        part_number_marker: Some(paging.after),
        max_parts: paging.limit.try_into().ok(),
        is_truncated: Some(page.is_truncated),
        next_part_number_marker: page.parts.last().map(|part| part.number).filter(|_| page.is_truncated),
        parts: Some(Vec::from_iter(page.parts.into_iter().map(|part| {
            let (part_number, size) = (Some(part.number), part.size.try_into().ok());
            with_checksums!(ObjectPart { part_number, size, ..Default::default() }, part.checksum)
        }))),
    });
    let checksum = object.checksum.filter(|_| wants(Name::CHECKSUM)).map(|(checksum, kind)| {
        with_checksums!(
            s3s::dto::Checksum { checksum_type: Some(kind.into()), ..Default::default() },
            [checksum]
        )
    });
    let mut response = S3Response::new(GetObjectAttributesOutput {
        checksum,
        object_parts,
        e_tag: etag(object.etag).filter(|_| wants(Name::ETAG)),
        object_size: object.size.try_into().ok().filter(|_| wants(Name::OBJECT_SIZE)),
        storage_class: wants(Name::STORAGE_CLASS).then(|| StorageClass::from_static(StorageClass::STANDARD)),
        last_modified: Some(object.modified),
        ..Default::default()
    });
    response.extensions.insert(BareEtag);
    Ok(response)
}

impl ReadRequest {
    /// The reply's headers, if the conditions hold.
    fn describe(self, object: &ObjectInfo) -> S3Result<HeaderMap> {
        match self.conditions.check_read(object) {
            Ok(()) => {}
            Err(StatusCode::NOT_MODIFIED) => return Err(not_modified(object)),
            Err(_) => return Err(precondition_failed()),
        }
        let mut headers = object.metadata.to_headers();
        headers.insert(header::ACCEPT_RANGES, HeaderValue::from_static("bytes"));
        headers.insert(header::CONTENT_LENGTH, object.length().into());
        if let Some((checksum, kind)) = object.checksum.as_ref().filter(|_| self.reading.wants_checksum) {
            checksum.add_to(&mut headers);
            headers.insert(TYPE_HEADER, HeaderValue::from_static(kind.name()));
        }
        if object.tag_count > 0 {
            headers.insert("x-amz-tagging-count", object.tag_count.into());
        }
        if let Some(count) = object.part_count {
            headers.insert("x-amz-mp-parts-count", count.into());
        }
        for (name, value) in self.overrides {
            let Some(value) = value else { continue };
            let value = HeaderValue::from_bytes(value.as_bytes())
                .map_err(|_| s3_error!(InvalidArgument, "response-{name} cannot be sent in a header."))?;
            headers.insert(name, value);
        }
        Ok(headers)
    }
}

fn span(range: Option<Range>, part: Option<i32>) -> S3Result<Span> {
    match (range, part) {
        (None, None) => Ok(Span::Whole),
        (Some(range), None) => Ok(Span::Range(range)),
        (None, Some(number)) => part_number(number).map(Span::Part),
        (Some(_), Some(_)) => Err(s3_error!(InvalidRequest, "Ask for a range or for a part, not both.")),
    }
}

async fn blame_missing_bucket<T>(context: &OperationContext, found: S3Result<T>) -> S3Result<T> {
    if found.as_ref().is_err_and(|error| *error.code() == S3ErrorCode::NoSuchKey) {
        context.require_bucket().await?;
    }
    found
}

fn not_modified(object: &ObjectInfo) -> S3Error {
    let mut error = s3_error!(NotModified);
    let etag = ETag::Strong(object.etag.clone()).to_http_header();
    error.set_headers(etag.into_iter().map(|etag| (header::ETAG, etag)).collect());
    error
}

fn content_range(object: &ObjectInfo) -> Option<String> {
    let range = object.range.as_ref().filter(|range| !range.is_empty())?;
    Some(format!("bytes {}-{}/{}", range.start, range.end.saturating_sub(1), object.size))
}

fn http_date(time: &Timestamp) -> Option<String> {
    let mut text = Vec::new();
    time.format(TimestampFormat::HttpDate, &mut text).ok()?;
    String::from_utf8(text).ok()
}
