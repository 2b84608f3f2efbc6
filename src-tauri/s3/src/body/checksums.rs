//! Verifies the checksums that a request declares for its body.

use aws_lc_rs::digest::{Context, SHA1_FOR_LEGACY_USE_ONLY, SHA256};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode};
use base64::prelude::{BASE64_STANDARD, Engine};
use s3s::crypto::{Checksum as _, Crc32, Crc32c, Crc64Nvme, Md5};
use s3s::{S3Error, S3ErrorCode, S3Result, s3_error};
use serde::{Deserialize, Serialize};

use crate::unsupported::not_implemented_if;

const CHECKSUM: &str = "x-amz-checksum-";

/// An `x-amz-checksum-…` header.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Checksum {
    name: String,
    value: String,
}

/// The checksums that a request declares, each with a running hash of the body.
pub(crate) struct Checksums {
    md5: Option<(Hash, [u8; 16])>,
    sha256: Option<(Hash, Vec<u8>)>,
    /// With the header's name, and its value unless that comes as a trailer.
    named: Option<(Hash, String, Option<HeaderValue>)>,
}

enum Hash {
    Crc32(Crc32),
    Crc32c(Crc32c),
    Crc64Nvme(Crc64Nvme),
    Md5(Md5),
    Sha(Box<Context>),
}

impl Checksum {
    pub(crate) fn add_to(&self, headers: &mut HeaderMap) {
        headers.extend(self.name.parse::<axum::http::HeaderName>().ok().zip(self.value.parse().ok()));
    }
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
        let completes_upload =
            method == Method::POST && uri.query().is_some_and(|query| query.contains("uploadId="));
        not_implemented_if(
            completes_upload && first.is_some(),
            "one checksum over all parts; each part's own is checked",
        )?;
        Ok(Self {
            md5: md5.transpose()?.map(|digest| (Hash::Md5(Md5::new()), digest)),
            sha256: sha256.map(|digest| (Hash::Sha(Context::new(&SHA256).into()), digest)),
            named: first
                .map(|(name, value)| Hash::named(&name).map(|hash| (hash, name, value)))
                .transpose()?,
        })
    }

    pub(crate) fn md5(&self) -> Option<[u8; 16]> {
        self.md5.as_ref().map(|(_, digest)| *digest)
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
        let Some((hash, name, in_header)) = self.named else { return Ok(None) };
        let declared = in_header.as_ref().or(trailers.get(&name));
        let declared =
            declared.ok_or_else(|| s3_error!(IncompleteBody, "The trailer {name} did not arrive."))?;
        let value = BASE64_STANDARD.encode(hash.finish());
        if *declared != value {
            return Err(s3_error!(BadDigest, "The body does not match {name}."));
        }
        Ok(Some(Checksum { name, value }))
    }
}

impl Hash {
    fn named(header: &str) -> S3Result<Self> {
        Ok(match header.trim_start_matches(CHECKSUM) {
            "crc32" => Self::Crc32(Crc32::new()),
            "crc32c" => Self::Crc32c(Crc32c::new()),
            "crc64nvme" => Self::Crc64Nvme(Crc64Nvme::new()),
            "sha1" => Self::Sha(Context::new(&SHA1_FOR_LEGACY_USE_ONLY).into()),
            "sha256" => Self::Sha(Context::new(&SHA256).into()),
            _ => {
                return Err(s3_error!(
                    NotImplemented,
                    "Use the checksum CRC32, CRC32C, CRC64NVME, SHA1 or SHA256."
                ));
            }
        })
    }

    fn update(&mut self, bytes: &[u8]) {
        match self {
            Self::Crc32(hash) => hash.update(bytes),
            Self::Crc32c(hash) => hash.update(bytes),
            Self::Crc64Nvme(hash) => hash.update(bytes),
            Self::Md5(hash) => hash.update(bytes),
            Self::Sha(hash) => hash.update(bytes),
        }
    }

    fn finish(self) -> Vec<u8> {
        match self {
            Self::Crc32(hash) => hash.finalize().into(),
            Self::Crc32c(hash) => hash.finalize().into(),
            Self::Crc64Nvme(hash) => hash.finalize().into(),
            Self::Md5(hash) => hash.finalize().into(),
            Self::Sha(hash) => hash.finish().as_ref().into(),
        }
    }
}
