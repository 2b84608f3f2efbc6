//! Verifies the checksums that a request declares for its body.

use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode};
use base64::prelude::{BASE64_STANDARD, Engine};
use s3s::crypto::{Checksum as _, Md5};
use s3s::{S3Error, S3ErrorCode, S3Result, s3_error};

use crate::checksum::{Algorithm, Checksum, Hasher};

const CHECKSUM: &str = "x-amz-checksum-";

/// The checksums that a request declares, each with a running hash of the body.
pub(crate) struct Checksums {
    md5: Option<(Hasher, [u8; 16])>,
    sha256: Option<(Hasher, Vec<u8>)>,
    /// With its value, unless that comes as a trailer.
    named: Option<(Hasher, Algorithm, Option<HeaderValue>)>,
}

impl Checksums {
    pub(crate) fn declared(Parts { headers, method, uri, .. }: &Parts) -> S3Result<Self> {
        let md5 = headers.get("content-md5").map(|value| {
            let digest = BASE64_STANDARD.decode(value).ok().and_then(|bytes| bytes.try_into().ok());
            digest.ok_or_else(|| s3_error!(InvalidDigest, "Content-MD5 is not 16 bytes in base64."))
        });
        // Its other values say that the body is not signed, or is signed chunk by chunk.
        let sha256 = headers.get("x-amz-content-sha256").and_then(|value| hex::decode(value).ok());

        let in_headers = headers.iter().map(|(name, value)| (name.to_string(), Some(value.clone())));
        let trailers = headers.get_all("x-amz-trailer").iter().filter_map(|names| names.to_str().ok());
        let in_trailers =
            trailers.flat_map(|names| names.split(',')).map(|name| (name.trim().to_lowercase(), None));
        let mut named = in_headers.chain(in_trailers).filter(|(name, _)| {
            name.strip_prefix(CHECKSUM).is_some_and(|rest| !["algorithm", "mode", "type"].contains(&rest))
        });
        let first = named.next();
        if named.next().is_some() {
            return Err(s3_error!(InvalidRequest, "A request takes one x-amz-checksum- header at most."));
        }
        let named = first
            .map(|(name, value)| {
                Algorithm::named(name.trim_start_matches(CHECKSUM)).map(|named| (named, value))
            })
            .transpose()?;
        // There the header is the checksum of the whole object, and not of this body.
        let completes_upload =
            method == Method::POST && uri.query().is_some_and(|query| query.contains("uploadId="));
        Ok(Self {
            md5: md5.transpose()?.map(|digest| (Hasher::Md5(Md5::new()), digest)),
            sha256: sha256.map(|digest| (Algorithm::Sha256.hasher(), digest)),
            named: named
                .filter(|_| !completes_upload)
                .map(|(algorithm, value)| (algorithm.hasher(), algorithm, value)),
        })
    }

    pub(crate) fn md5(&self) -> Option<[u8; 16]> {
        self.md5.as_ref().map(|(_, digest)| *digest)
    }

    pub(crate) fn named(&self) -> Option<(Algorithm, Option<String>)> {
        let (_, algorithm, value) = self.named.as_ref()?;
        Some((*algorithm, value.as_ref().map(|value| String::from_utf8_lossy(value.as_bytes()).into())))
    }

    pub(crate) fn update(&mut self, bytes: &[u8]) {
        let hashes = [
            self.md5.as_mut().map(|(hash, _)| hash),
            self.sha256.as_mut().map(|(hash, _)| hash),
            self.named.as_mut().map(|(hash, ..)| hash),
        ];
        hashes.into_iter().flatten().for_each(|hash| hash.update(bytes));
    }

    pub(crate) fn verify(self, trailers: &HeaderMap) -> S3Result<Option<Checksum>> {
        if self.sha256.is_some_and(|(hash, digest)| hash.finish() != digest) {
            let code = S3ErrorCode::Custom("XAmzContentSHA256Mismatch".into());
            let mut error = S3Error::with_message(code, "The body does not match x-amz-content-sha256.");
            error.set_status_code(StatusCode::BAD_REQUEST);
            return Err(error);
        }
        if self.md5.is_some_and(|(hash, digest)| hash.finish() != digest) {
            return Err(s3_error!(BadDigest, "The body does not match Content-MD5."));
        }
        let Some((hash, algorithm, in_header)) = self.named else { return Ok(None) };
        let name = algorithm.header();
        let declared = in_header.as_ref().or(trailers.get(name));
        let declared =
            declared.ok_or_else(|| s3_error!(IncompleteBody, "The trailer {name} did not arrive."))?;
        let found = Checksum::new(algorithm, &hash.finish());
        if *declared != found.value {
            return Err(s3_error!(BadDigest, "The body does not match {name}."));
        }
        Ok(Some(found))
    }
}
