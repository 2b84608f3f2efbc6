//! What a client says of a multipart upload when it completes it, and whether the parts bear that out.

use s3s::crypto::{Checksum as _, Md5};
use s3s::{S3Result, s3_error};

use crate::backend::Part;
use crate::checksum::{Checksum, ChecksumKind, ChecksumScheme};
use crate::preconditions::Preconditions;

/// S3's minimum size for every part but the last.
const MIN_PART_BYTES: u64 = 5 << 20;

pub(crate) struct Completion {
    /// In ascending order, and never empty.
    pub parts: Vec<NamedPart>,
    pub size: Option<i64>,
    pub checksum: Option<Checksum>,
    pub checksum_kind: Option<ChecksumKind>,
    pub only_if: Preconditions,
}

pub(crate) struct NamedPart {
    pub number: i32,
    pub etag: String,
    pub checksums: Vec<Checksum>,
}

impl NamedPart {
    pub(crate) fn verify(&self, uploaded: &Part) -> S3Result {
        if !self.checksums.iter().all(|checksum| uploaded.checksums.contains(checksum)) {
            return Err(s3_error!(InvalidPart, "Part {} was not uploaded with this checksum.", self.number));
        }
        Ok(())
    }
}

impl Completion {
    /// The parts that it names, out of those `uploaded`, which are in order. Their ETags and sizes are checked.
    pub(crate) fn select<'a>(&self, uploaded: &'a [Part]) -> S3Result<Vec<&'a Part>> {
        let find = |named: &NamedPart| {
            let at = uploaded.binary_search_by_key(&named.number, |part| part.number).ok()?;
            uploaded.get(at).filter(|part| part.etag == named.etag)
        };
        let used: Option<Vec<_>> = self.parts.iter().map(find).collect();
        let used = used
            .ok_or_else(|| s3_error!(InvalidPart, "A listed part was not uploaded, or has another ETag."))?;
        if used.iter().rev().skip(1).any(|part| part.size < MIN_PART_BYTES) {
            return Err(s3_error!(EntityTooSmall, "Every part but the last must have at least 5 MiB."));
        }
        let size: u64 = used.iter().fold(0, |sum, part| part.size.saturating_add(sum));
        if self.size.is_some_and(|declared| u64::try_from(declared) != Ok(size)) {
            return Err(s3_error!(
                InvalidRequest,
                "The parts hold {size} bytes, which is not what x-amz-mp-object-size says."
            ));
        }
        Ok(used)
    }

    /// Checks every checksum that it gives, and returns the object's. `scheme` is what the upload was started with.
    pub(crate) fn verify(
        &self,
        used: &[&Part],
        scheme: Option<ChecksumScheme>,
    ) -> S3Result<Option<Checksum>> {
        self.parts.iter().zip(used).try_for_each(|(named, part)| named.verify(part))?;
        let scheme = match (scheme, &self.checksum) {
            (Some(scheme), _) => scheme,
            (None, Some(declared)) => ChecksumScheme::new(declared.algorithm, self.checksum_kind)?,
            (None, None) => return Ok(None),
        };
        if self.checksum_kind.is_some_and(|kind| kind != scheme.kind) {
            return Err(s3_error!(BadDigest, "The upload's checksum is of the type {}.", scheme.kind.name()));
        }
        let name = scheme.algorithm.name();
        let whole = scheme
            .join(used.iter().map(|part| (part.size, part.checksums.as_slice())))
            .ok_or_else(|| s3_error!(InvalidRequest, "Name {name} when the upload is started."))?;
        if self.checksum.as_ref().is_some_and(|declared| !whole.confirms(declared)) {
            return Err(s3_error!(BadDigest, "The parts do not add up to this {name} checksum."));
        }
        Ok(Some(whole))
    }

    /// The ETag that S3 gives an object of these parts.
    pub(crate) fn etag(&self) -> String {
        let digests: Vec<u8> =
            self.parts.iter().flat_map(|part| hex::decode(&part.etag).unwrap_or_default()).collect();
        format!("{}-{}", hex::encode(Md5::checksum(&digests)), self.parts.len())
    }
}
