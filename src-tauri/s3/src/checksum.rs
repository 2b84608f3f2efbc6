//! S3's `x-amz-checksum-…` values: computing one, and joining those of an upload's parts.

use aws_lc_rs::digest::{Context, SHA1_FOR_LEGACY_USE_ONLY, SHA256};
use axum::http::{HeaderMap, HeaderValue};
use base64::prelude::{BASE64_STANDARD, Engine};
use crc_fast::CrcAlgorithm;
use s3s::crypto::{Checksum as _, Crc32, Crc32c, Crc64Nvme, Md5};
use s3s::dto::{ChecksumAlgorithm, ChecksumType};
use s3s::{S3Result, s3_error};
use serde::{Deserialize, Serialize};

pub(crate) const TYPE_HEADER: &str = "x-amz-checksum-type";

/// Stored under the name of its header.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Algorithm {
    #[serde(rename = "x-amz-checksum-crc32")]
    Crc32,
    #[serde(rename = "x-amz-checksum-crc32c")]
    Crc32c,
    #[serde(rename = "x-amz-checksum-crc64nvme")]
    Crc64Nvme,
    #[serde(rename = "x-amz-checksum-sha1")]
    Sha1,
    #[serde(rename = "x-amz-checksum-sha256")]
    Sha256,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Checksum {
    #[serde(rename = "name")]
    pub algorithm: Algorithm,
    /// Base64. A composite one ends in `-` and the number of parts.
    pub value: String,
}

/// What the checksum of a multipart object is taken over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ChecksumKind {
    /// The checksums of its parts.
    Composite,
    /// Its bytes.
    FullObject,
}

/// How a multipart upload's checksum is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ChecksumScheme {
    pub algorithm: Algorithm,
    pub kind: ChecksumKind,
}

pub(crate) enum Hasher {
    Crc32(Crc32),
    Crc32c(Crc32c),
    Crc64Nvme(Crc64Nvme),
    Md5(Md5),
    Sha(Box<Context>),
}

/// Takes the checksums out of one of s3s's structs, which have a field for each algorithm.
macro_rules! take_checksums {
    ($from:expr) => {
        $crate::checksum::Checksum::among([
            $from.checksum_crc32.take(),
            $from.checksum_crc32c.take(),
            $from.checksum_crc64nvme.take(),
            $from.checksum_sha1.take(),
            $from.checksum_sha256.take(),
        ])
    };
}

/// One of s3s's structs, with these checksums put into their fields.
macro_rules! with_checksums {
    ($into:expr, $checksums:expr) => {{
        use $crate::checksum::{Algorithm, Checksum};
        let mut filled = $into;
        for Checksum { algorithm, value } in $checksums.into_iter() {
            *match algorithm {
                Algorithm::Crc32 => &mut filled.checksum_crc32,
                Algorithm::Crc32c => &mut filled.checksum_crc32c,
                Algorithm::Crc64Nvme => &mut filled.checksum_crc64nvme,
                Algorithm::Sha1 => &mut filled.checksum_sha1,
                Algorithm::Sha256 => &mut filled.checksum_sha256,
            } = Some(value);
        }
        filled
    }};
}

pub(crate) use {take_checksums, with_checksums};

impl Algorithm {
    const ALL: [Self; 5] = [Self::Crc32, Self::Crc32c, Self::Crc64Nvme, Self::Sha1, Self::Sha256];

    /// By S3's name for it, in either case.
    pub(crate) fn named(name: &str) -> S3Result<Self> {
        let found = Self::ALL.into_iter().find(|algorithm| algorithm.name().eq_ignore_ascii_case(name));
        found.ok_or_else(|| {
            s3_error!(NotImplemented, "Use the checksum CRC32, CRC32C, CRC64NVME, SHA1 or SHA256.")
        })
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Crc32 => ChecksumAlgorithm::CRC32,
            Self::Crc32c => ChecksumAlgorithm::CRC32C,
            Self::Crc64Nvme => ChecksumAlgorithm::CRC64NVME,
            Self::Sha1 => ChecksumAlgorithm::SHA1,
            Self::Sha256 => ChecksumAlgorithm::SHA256,
        }
    }

    pub(crate) fn header(self) -> &'static str {
        match self {
            Self::Crc32 => "x-amz-checksum-crc32",
            Self::Crc32c => "x-amz-checksum-crc32c",
            Self::Crc64Nvme => "x-amz-checksum-crc64nvme",
            Self::Sha1 => "x-amz-checksum-sha1",
            Self::Sha256 => "x-amz-checksum-sha256",
        }
    }

    pub(crate) fn hasher(self) -> Hasher {
        match self {
            Self::Crc32 => Hasher::Crc32(Crc32::new()),
            Self::Crc32c => Hasher::Crc32c(Crc32c::new()),
            Self::Crc64Nvme => Hasher::Crc64Nvme(Crc64Nvme::new()),
            Self::Sha1 => Hasher::Sha(Context::new(&SHA1_FOR_LEGACY_USE_ONLY).into()),
            Self::Sha256 => Hasher::Sha(Context::new(&SHA256).into()),
        }
    }

    pub(crate) fn of(self, bytes: &[u8]) -> Checksum {
        let mut hasher = self.hasher();
        hasher.update(bytes);
        Checksum::new(self, &hasher.finish())
    }

    /// With its width in bytes. Only CRCs of parts can be joined into that of the whole.
    fn crc(self) -> Option<(CrcAlgorithm, usize)> {
        match self {
            Self::Crc32 => Some((CrcAlgorithm::Crc32IsoHdlc, 4)),
            Self::Crc32c => Some((CrcAlgorithm::Crc32Iscsi, 4)),
            Self::Crc64Nvme => Some((CrcAlgorithm::Crc64Nvme, 8)),
            Self::Sha1 | Self::Sha256 => None,
        }
    }
}

impl Checksum {
    pub(crate) fn new(algorithm: Algorithm, digest: &[u8]) -> Self {
        Self { algorithm, value: BASE64_STANDARD.encode(digest) }
    }

    /// `values` has a place for each algorithm, in the order in which they are declared.
    pub(crate) fn among(values: [Option<String>; 5]) -> Vec<Self> {
        let pairs = Algorithm::ALL.into_iter().zip(values);
        pairs.filter_map(|(algorithm, value)| Some(Self { algorithm, value: value? })).collect()
    }

    pub(crate) fn in_headers(headers: &HeaderMap) -> Option<Self> {
        let value = |algorithm: Algorithm| Some(headers.get(algorithm.header())?.to_str().ok()?.into());
        Self::among(Algorithm::ALL.map(value)).pop()
    }

    pub(crate) fn kind(&self) -> ChecksumKind {
        if self.value.contains('-') { ChecksumKind::Composite } else { ChecksumKind::FullObject }
    }

    /// Whether a client's `declared` checksum is this one. It may leave out the number of parts.
    pub(crate) fn confirms(&self, declared: &Self) -> bool {
        let bare = self.value.split('-').next();
        self.algorithm == declared.algorithm && (*self == *declared || bare == Some(&declared.value))
    }

    pub(crate) fn add_to(&self, headers: &mut HeaderMap) {
        if let Ok(value) = HeaderValue::from_str(&self.value) {
            headers.insert(self.algorithm.header(), value);
        }
    }
}

impl ChecksumKind {
    pub(crate) fn named(name: &str) -> S3Result<Self> {
        let found = [Self::Composite, Self::FullObject].into_iter().find(|kind| kind.name() == name);
        found.ok_or_else(|| s3_error!(InvalidRequest, "A checksum's type is COMPOSITE or FULL_OBJECT."))
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Composite => ChecksumType::COMPOSITE,
            Self::FullObject => ChecksumType::FULL_OBJECT,
        }
    }
}

impl From<ChecksumKind> for ChecksumType {
    fn from(kind: ChecksumKind) -> Self {
        Self::from_static(kind.name())
    }
}

impl ChecksumScheme {
    /// With no `kind`, it is S3's default for the algorithm.
    pub(crate) fn new(algorithm: Algorithm, kind: Option<ChecksumKind>) -> S3Result<Self> {
        let kind = match (algorithm, kind) {
            (Algorithm::Crc64Nvme, Some(ChecksumKind::Composite))
            | (Algorithm::Sha1 | Algorithm::Sha256, Some(ChecksumKind::FullObject)) => {
                return Err(s3_error!(
                    InvalidRequest,
                    "CRC64NVME is always FULL_OBJECT, and SHA1 and SHA256 are always COMPOSITE."
                ));
            }
            (_, Some(kind)) => kind,
            (Algorithm::Crc64Nvme, None) => ChecksumKind::FullObject,
            (_, None) => ChecksumKind::Composite,
        };
        Ok(Self { algorithm, kind })
    }

    /// The object's checksum, from each part's size and checksums. None if a part has none of this algorithm.
    pub(crate) fn join<'a>(self, parts: impl Iterator<Item = (u64, &'a [Checksum])>) -> Option<Checksum> {
        let Self { algorithm, kind } = self;
        let digest = |(size, checksums): (u64, &[Checksum])| {
            let own = checksums.iter().find(|checksum| checksum.algorithm == algorithm)?;
            Some((size, BASE64_STANDARD.decode(&own.value).ok()?))
        };
        let parts: Vec<_> = parts.map(digest).collect::<Option<_>>()?;
        if kind == ChecksumKind::Composite {
            let digests: Vec<u8> = parts.iter().flat_map(|(_, digest)| digest).copied().collect();
            return Some(Checksum {
                algorithm,
                value: format!("{}-{}", algorithm.of(&digests).value, parts.len()),
            });
        }
        let (crc, width) = algorithm.crc()?;
        // The CRC of no bytes is 0, for each of the three.
        let whole = parts.iter().filter(|(size, _)| *size > 0).fold(0, |before, (size, digest)| {
            let own = digest.iter().fold(0, |number, &byte| number << 8 | u64::from(byte));
            crc_fast::checksum_combine(crc, before, own, *size)
        });
        Some(Checksum::new(algorithm, whole.to_be_bytes().get(8 - width..)?))
    }
}

impl Hasher {
    pub(crate) fn update(&mut self, bytes: &[u8]) {
        match self {
            Self::Crc32(hash) => hash.update(bytes),
            Self::Crc32c(hash) => hash.update(bytes),
            Self::Crc64Nvme(hash) => hash.update(bytes),
            Self::Md5(hash) => hash.update(bytes),
            Self::Sha(hash) => hash.update(bytes),
        }
    }

    pub(crate) fn finish(self) -> Vec<u8> {
        match self {
            Self::Crc32(hash) => hash.finalize().into(),
            Self::Crc32c(hash) => hash.finalize().into(),
            Self::Crc64Nvme(hash) => hash.finalize().into(),
            Self::Md5(hash) => hash.finalize().into(),
            Self::Sha(hash) => hash.finish().as_ref().into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(32))]

        #[test]
        fn the_crcs_of_parts_join_into_the_crc_of_their_bytes(parts in vec(vec(any::<u8>(), 0..9), 1..5)) {
            for algorithm in [Algorithm::Crc32, Algorithm::Crc32c, Algorithm::Crc64Nvme] {
                let each: Vec<_> = parts.iter().map(|part| (part.len() as u64, [algorithm.of(part)])).collect();
                let scheme = ChecksumScheme { algorithm, kind: ChecksumKind::FullObject };
                let joined = scheme.join(each.iter().map(|(size, checksums)| (*size, checksums.as_slice())));
                prop_assert_eq!(joined, Some(algorithm.of(&parts.concat())));
            }
        }
    }

    #[test]
    fn a_checksum_is_stored_under_its_headers_name_as_in_the_first_format() {
        for algorithm in Algorithm::ALL {
            let stored = serde_json::json!({ "name": algorithm.header(), "value": "AAAA" });
            assert_eq!(serde_json::from_value::<Checksum>(stored).unwrap().algorithm, algorithm);
        }
    }
}
