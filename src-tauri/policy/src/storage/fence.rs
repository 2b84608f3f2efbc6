//! The fence: which buckets, keys and S3 operations a storage token opens.
//!
//! A back end takes only the `Cleared…` types, and only this module can make them.

use super::{Access, BucketName, Perm, StorageRights, User};
use crate::Reason;

/// The only folder that a fenced token opens.
pub const FENCED_PREFIX: &str = "ai/";

/// What an S3 operation needs of a token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    /// Any perm at all.
    AnyPerm,
    /// This perm.
    Perm(Perm),
    /// An owner token with this perm.
    Owner(Perm),
}

/// What a request may go on to touch.
#[derive(Clone, Debug)]
pub enum Cleared {
    /// The list of the user's buckets.
    User(User),
    /// One bucket.
    Bucket(ClearedBucket),
    /// One object.
    Key(ClearedKey),
}

/// A bucket itself. It gives no way to the keys inside.
#[derive(Clone, Debug)]
pub struct ClearedBucket {
    user: User,
    name: BucketName,
}

/// One key in one bucket.
#[derive(Clone, Debug)]
pub struct ClearedKey {
    bucket: ClearedBucket,
    key: String,
}

/// The keys that start with a prefix, for listing.
#[derive(Clone, Debug)]
pub struct ClearedPrefix {
    bucket: ClearedBucket,
    prefix: String,
    asked: String,
}

impl Need {
    /// By S3's name for the operation. One that is not named here is closed to every fenced token.
    pub fn of(operation: &str) -> Self {
        match operation {
            "ListBuckets" | "HeadBucket" | "GetBucketLocation" | "GetBucketVersioning" => Self::AnyPerm,
            "GetObject" | "HeadObject" | "ListParts" | "GetObjectTagging" | "GetObjectAttributes" => {
                Self::Perm(Perm::Read)
            }
            "ListObjects" | "ListObjectsV2" | "ListMultipartUploads" => Self::Perm(Perm::List),
            "PutObject"
            | "CopyObject"
            | "DeleteObject"
            | "DeleteObjects"
            | "CreateMultipartUpload"
            | "UploadPart"
            | "UploadPartCopy"
            | "CompleteMultipartUpload"
            | "AbortMultipartUpload"
            | "PutObjectTagging"
            | "DeleteObjectTagging"
            | "CreateBucket" => Self::Perm(Perm::Write),
            _ if operation.starts_with("Get") || operation.starts_with("List") => Self::Owner(Perm::Read),
            _ => Self::Owner(Perm::Write),
        }
    }
}

impl StorageRights {
    /// Judges one operation on the bucket and key that its path names.
    ///
    /// What it names elsewhere is judged by further calls: the source of a copy as a `GetObject`, each key
    /// of a `DeleteObjects` as a `DeleteObject`, and a listing's prefix by [`Self::clear_prefix`].
    pub fn clear(&self, operation: &str, bucket: Option<&str>, key: Option<&str>) -> Result<Cleared, Reason> {
        let is_held = match Need::of(operation) {
            Need::Owner(_) if self.access != Access::Owner => return Err(Reason::OperationClosed),
            Need::Owner(perm) | Need::Perm(perm) => self.has(perm),
            Need::AnyPerm => !self.perms.is_empty(),
        };
        let bucket = bucket.map(|name| self.clear_bucket(name)).transpose()?;
        if !is_held {
            return Err(Reason::PermMissing);
        }
        match (bucket, key) {
            (None, _) => Ok(Cleared::User(self.user.clone())),
            (Some(bucket), None) => Ok(Cleared::Bucket(bucket)),
            (Some(bucket), Some(key)) => {
                self.check_path(key, key)?;
                if key.is_empty() {
                    return Err(Reason::InvalidRequest);
                }
                Ok(Cleared::Key(ClearedKey { bucket, key: key.into() }))
            }
        }
    }

    /// Whether this is a fenced token asking if `ai` is an object, as clients do before they list it as a folder.
    /// The answer is always no, which tells nothing of what is there.
    pub fn asks_if_folder_is_object(&self, operation: &str, bucket: Option<&str>, key: Option<&str>) -> bool {
        operation == "HeadObject"
            && key == FENCED_PREFIX.strip_suffix('/')
            && matches!(&self.access, Access::Fenced(own) if bucket == Some(own.as_str()))
            && !self.perms.is_empty()
    }

    /// A prefix that leads towards `ai/` is narrowed to it.
    pub fn clear_prefix(&self, bucket: &str, asked: &str) -> Result<ClearedPrefix, Reason> {
        let bucket = self.clear_bucket(bucket)?;
        if !self.has(Perm::List) {
            return Err(Reason::PermMissing);
        }
        let is_narrowed = self.access != Access::Owner && FENCED_PREFIX.starts_with(asked);
        let prefix = if is_narrowed { FENCED_PREFIX } else { asked };
        // Its last segment may be only the start of one, as `ai/.` is of `ai/.env`.
        self.check_path(prefix, prefix.rsplit_once('/').map_or("", |(whole, _)| whole))?;
        Ok(ClearedPrefix { bucket, prefix: prefix.into(), asked: asked.into() })
    }

    fn clear_bucket(&self, name: &str) -> Result<ClearedBucket, Reason> {
        let name = match &self.access {
            Access::Fenced(own) if own.as_str() == name => own.clone(),
            Access::Fenced(_) => return Err(Reason::OtherBucket),
            Access::Owner => name.parse().map_err(|_| Reason::InvalidRequest)?,
        };
        Ok(ClearedBucket { user: self.user.clone(), name })
    }

    fn check_path(&self, path: &str, whole_segments: &str) -> Result<(), Reason> {
        if self.access != Access::Owner && !path.starts_with(FENCED_PREFIX) {
            return Err(Reason::OutsidePrefix);
        }
        // For owners too: at an upstream, `..` could climb into another user's buckets.
        if has_dot_segment(whole_segments) {
            return Err(Reason::DotSegment);
        }
        Ok(())
    }
}

impl ClearedBucket {
    /// Whose bucket it is.
    pub fn user(&self) -> &User {
        &self.user
    }

    /// The bucket's name.
    pub fn name(&self) -> &BucketName {
        &self.name
    }
}

impl ClearedKey {
    /// The bucket that holds the key.
    pub fn bucket(&self) -> &ClearedBucket {
        &self.bucket
    }

    /// The key.
    pub fn as_str(&self) -> &str {
        &self.key
    }
}

impl ClearedPrefix {
    /// The bucket that is listed.
    pub fn bucket(&self) -> &ClearedBucket {
        &self.bucket
    }

    /// What every listed key starts with.
    pub fn as_str(&self) -> &str {
        &self.prefix
    }

    /// The prefix before it was narrowed. A delimiter is looked for from its end.
    pub fn asked(&self) -> &str {
        &self.asked
    }
}

/// Whether a server that decodes escapes any number of times, or takes `\` for `/`, would find `.` or `..`.
fn has_dot_segment(path: &str) -> bool {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    let mut plain = Vec::with_capacity(path.len());
    for byte in path.bytes() {
        plain.push(byte);
        // What an escape stands for may itself finish an earlier one.
        while let [.., b'%', high, low] = plain.as_slice()
            && let (Some(high), Some(low)) = (digit(high), digit(low))
        {
            plain.truncate(plain.len() - 3);
            plain.push((high * 16 + low) as u8);
        }
    }
    plain.split(|byte| b"/\\".contains(byte)).any(|segment| matches!(segment, b"." | b".."))
}
