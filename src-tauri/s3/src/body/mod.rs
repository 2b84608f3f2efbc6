//! A request's body as plain, checked bytes.
//!
//! s3s decodes and checks a body only as part of verifying a signature, which a bearer token does not have.

mod checksums;
mod decoder;

use std::io;
use std::sync::{Arc, OnceLock};

use axum::body::{Body, HttpBody};
use axum::http::request::Parts;
use axum::http::{HeaderMap, header};
use bytes::Bytes;
use parking_lot::Mutex;
use s3s::{S3Error, S3Result, s3_error};

use self::checksums::Checksums;
use self::decoder::BodyDecoder;
use crate::checksum::{Algorithm, Checksum};
use crate::fence::RequestAuth;

/// The result of reading a body, shared between its reader and the code that answers the request.
#[derive(Default)]
pub(crate) struct BodyOutcome {
    /// The declared Content-MD5. It has been verified once the body has been read to its end.
    pub md5: Option<[u8; 16]>,
    /// The declared `x-amz-checksum-…`, with its value unless that comes as a trailer.
    pub declared: Option<(Algorithm, Option<String>)>,
    checksum: OnceLock<Checksum>,
    error: Mutex<Option<S3Error>>,
}

struct BodyReader {
    decoder: BodyDecoder,
    /// None once the body has been verified.
    checksums: Option<Checksums>,
    /// None if the request gave no length.
    left: Option<u64>,
    auth: Arc<RequestAuth>,
    body_outcome: Arc<BodyOutcome>,
}

/// Wraps `body` in decoding and verification, and rewrites the headers to describe the decoded body.
pub(crate) fn check(
    parts: &mut Parts,
    body: Body,
    auth: Arc<RequestAuth>,
) -> S3Result<(Body, Arc<BodyOutcome>)> {
    let checksums = Checksums::declared(parts)?;
    let is_chunked = take_aws_chunked(&mut parts.headers);
    let length = if is_chunked {
        parts.headers.get("x-amz-decoded-content-length").and_then(|value| value.to_str().ok()?.parse().ok())
    } else {
        body.size_hint().exact()
    };
    match length {
        Some(length) => parts.headers.insert(header::CONTENT_LENGTH, length.into()),
        None => parts.headers.remove(header::CONTENT_LENGTH),
    };
    let body_outcome =
        Arc::new(BodyOutcome { md5: checksums.md5(), declared: checksums.named(), ..BodyOutcome::default() });
    let decoder = BodyDecoder::new(body, is_chunked);
    let reader = BodyReader {
        decoder,
        checksums: Some(checksums),
        left: length,
        auth,
        body_outcome: body_outcome.clone(),
    };
    let stream = futures_util::stream::try_unfold(reader, |mut reader| async move {
        match reader.next().await {
            Ok(bytes) => Ok(bytes.map(|bytes| (bytes, reader))),
            Err(error) => {
                *reader.body_outcome.error.lock() = Some(error);
                Err(io::Error::other("the body was refused"))
            }
        }
    });
    Ok((Body::from_stream(stream), body_outcome))
}

impl BodyOutcome {
    /// For a body of the gateway's own.
    pub(crate) fn verified(checksum: Checksum) -> Self {
        Self { checksum: checksum.into(), ..Self::default() }
    }

    /// The `x-amz-checksum-…` that the whole body was found to have.
    pub(crate) fn checksum(&self) -> Option<&Checksum> {
        self.checksum.get()
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.error.lock().is_some()
    }

    pub(crate) fn take_error(&self) -> Option<S3Error> {
        self.error.lock().take()
    }
}

impl BodyReader {
    /// The last bytes are held back until all has been checked, so an upstream never gets the whole of a bad body.
    async fn next(&mut self) -> S3Result<Option<Bytes>> {
        let Some(checksums) = &mut self.checksums else { return Ok(None) };
        let left =
            self.left.ok_or_else(|| s3_error!(MissingContentLength, "The body's length must be given."))?;
        let bytes = self.decoder.next().await?;
        let left = match &bytes {
            Some(bytes) => left.checked_sub(bytes.len() as u64).ok_or_else(wrong_length)?,
            None if left > 0 => return Err(wrong_length()),
            None => 0,
        };
        checksums.update(bytes.as_deref().unwrap_or_default());
        self.left = Some(left);
        if left == 0 {
            self.finish().await?;
        }
        Ok(bytes)
    }

    async fn finish(&mut self) -> S3Result {
        if self.decoder.next().await?.is_some() {
            return Err(wrong_length());
        }
        if let Some(checksums) = self.checksums.take()
            && let Some(checksum) = checksums.verify(self.decoder.trailers())?
        {
            self.body_outcome.checksum.get_or_init(|| checksum);
        }
        self.auth.may_still_write()
    }
}

/// Whether the body is `aws-chunked`. That coding is the request's own, and is not stored with the object.
fn take_aws_chunked(headers: &mut HeaderMap) -> bool {
    let is_streaming =
        headers.get("x-amz-content-sha256").is_some_and(|value| value.as_bytes().starts_with(b"STREAMING-"));
    let codings = headers.get_all(header::CONTENT_ENCODING).iter().filter_map(|value| value.to_str().ok());
    let (chunked, others): (Vec<_>, Vec<_>) =
        codings.flat_map(|list| list.split(',')).map(str::trim).partition(|&coding| coding == "aws-chunked");
    if chunked.is_empty() {
        return is_streaming;
    }
    match others.join(",").parse().ok().filter(|_| !others.is_empty()) {
        Some(others) => headers.insert(header::CONTENT_ENCODING, others),
        None => headers.remove(header::CONTENT_ENCODING),
    };
    true
}

fn wrong_length() -> S3Error {
    s3_error!(IncompleteBody, "The body does not have the length that the request gave.")
}
