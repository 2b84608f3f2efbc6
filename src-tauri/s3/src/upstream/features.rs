//! Finds out what the service can do, by trying it on a scratch object when a client first needs it.
//!
//! A service that lacks a feature often ignores it in silence. It would then overwrite an object that a condition
//! was to protect, or store the framing of a trailer as data.

use std::sync::Arc;

use futures_util::{StreamExt, stream};
use reqwest::{Method, Response, StatusCode};
use s3s::dto::{CompletedMultipartUpload, CompletedPart, ETag};
use s3s::{S3Error, S3Result};

use super::S3Upstream;
use super::request::UpstreamRequest;
use super::responses::{self, InitiateUploadResult, read_up_to};
use crate::backend::Payload;
use crate::body::BodyOutcome;
use crate::checksum::{Algorithm, Checksum};

/// No user has this name, so no client can reach it.
const SCRATCH_FOLDER: &str = "lanyard-probe";
const SAMPLE: &[u8] = b"Lanyard is checking what this service can do.";
const MAX_REPLY_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Feature {
    /// It refuses a write whose condition does not hold.
    Condition(Condition, WriteKind),
    /// It keeps a checksum that is sent in a header.
    Checksum(Algorithm),
    /// It keeps one that is sent after an `aws-chunked` body.
    Trailer(Algorithm),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Condition {
    SameEtag,
    Absent,
    OtherEtag,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum WriteKind {
    Put,
    Complete,
}

/// Why a trial says nothing of the feature.
enum Inconclusive {
    /// The keys may not do this, or not yet.
    Denied,
    Failed(S3Error),
}

type Trial<T> = Result<T, Inconclusive>;

impl S3Upstream {
    /// The answer is kept until the upstream is set again, or Lanyard stops.
    pub(super) async fn has(&self, feature: Feature) -> S3Result<bool> {
        if let Some(&known) = self.features.lock().get(&feature) {
            return Ok(known);
        }
        let mut name = [0; 16];
        aws_lc_rs::rand::fill(&mut name).map_err(S3Error::internal_error)?;
        let path = format!("{SCRATCH_FOLDER}/{}", hex::encode(name));
        let outcome = match feature {
            Feature::Condition(condition, write) => self.try_condition(&path, condition, write).await,
            Feature::Checksum(algorithm) => self.try_checksum(&path, algorithm, false).await,
            Feature::Trailer(algorithm) => self.try_checksum(&path, algorithm, true).await,
        };
        if let Err(Inconclusive::Failed(error)) = outcome {
            return Err(error);
        }
        // A scratch object that cannot be deleted does no harm.
        let _ = self.exchange(UpstreamRequest::new(Method::DELETE, path)).await;
        Ok(outcome.inspect(|&has| _ = self.features.lock().insert(feature, has)).unwrap_or(false))
    }

    async fn try_condition(&self, path: &str, condition: Condition, write: WriteKind) -> Trial<bool> {
        let request = |method| UpstreamRequest::new(method, path);
        let etag = self.etag_after(request(Method::PUT).bytes(SAMPLE)).await?;
        let unmet = match condition {
            Condition::SameEtag => ("if-match", format!("\"{}\"", "0".repeat(32))),
            Condition::Absent => ("if-none-match", "*".into()),
            Condition::OtherEtag => ("if-none-match", format!("\"{etag}\"")),
        };
        let unmet = [(unmet.0, unmet.1.as_str())];
        if write == WriteKind::Put {
            let response = self.attempt(request(Method::PUT).bytes(SAMPLE).headers(unmet)).await?;
            return Ok(response.status() == StatusCode::PRECONDITION_FAILED);
        }
        let InitiateUploadResult { upload_id, .. } =
            self.fetch(request(Method::POST).query("uploads", "")).await.map_err(Inconclusive::Failed)?;
        let of_upload = |method| request(method).query("uploadId", &upload_id);
        let outcome = async {
            let etag = self.etag_after(of_upload(Method::PUT).query("partNumber", 1).bytes(SAMPLE)).await?;
            let part =
                CompletedPart { part_number: Some(1), e_tag: Some(ETag::Strong(etag)), ..Default::default() };
            let complete = of_upload(Method::POST).xml(&CompletedMultipartUpload { parts: Some(vec![part]) });
            let response = self.attempt(complete.map_err(Inconclusive::Failed)?.headers(unmet)).await?;
            // A completion can fail after its 200 was sent.
            let body = read_up_to(response, MAX_REPLY_BYTES).await.unwrap_or_default();
            Ok(responses::error_code(&body).is_some_and(|code| code == "PreconditionFailed"))
        };
        let outcome = outcome.await;
        let _ = self.exchange(of_upload(Method::DELETE)).await;
        outcome
    }

    async fn try_checksum(&self, path: &str, algorithm: Algorithm, in_trailer: bool) -> Trial<bool> {
        let (checksum, put) = (algorithm.of(SAMPLE), UpstreamRequest::new(Method::PUT, path));
        let put = if in_trailer {
            let (length, bytes) = (SAMPLE.len() as u64, stream::iter([Ok(SAMPLE.into())]).boxed());
            let body_outcome = Arc::new(BodyOutcome::verified(checksum.clone()));
            put.payload_with_trailer(Payload { length, bytes, body_outcome }, algorithm)
        } else {
            put.bytes(SAMPLE).checksum(&checksum)
        };
        if !self.attempt(put).await?.status().is_success() {
            return Ok(false);
        }
        let stored = self.attempt(UpstreamRequest::new(Method::GET, path).with_checksum_mode(true)).await?;
        let is_described = Checksum::in_headers(stored.headers()) == Some(checksum)
            && stored.headers().get("content-encoding").is_none_or(|coding| coding != "aws-chunked");
        Ok(is_described && read_up_to(stored, MAX_REPLY_BYTES).await.is_ok_and(|body| body == SAMPLE))
    }

    async fn etag_after(&self, write: UpstreamRequest) -> Trial<String> {
        responses::etag(self.attempt(write).await?.headers())
            .ok_or_else(|| Inconclusive::Failed(self.invalid_response()))
    }

    /// A refusal is an answer here, and does not count against the upstream's health.
    async fn attempt(&self, request: UpstreamRequest) -> Trial<Response> {
        let failed = |cause| Inconclusive::Failed(self.failed(cause));
        let response = self.exchange(request).await.map_err(failed)?;
        match response.status() {
            StatusCode::FORBIDDEN | StatusCode::UNAUTHORIZED => Err(Inconclusive::Denied),
            status if status.is_server_error() && status != StatusCode::NOT_IMPLEMENTED => {
                Err(failed(format!("it answered {}", status.as_u16())))
            }
            _ => Ok(response),
        }
    }
}
