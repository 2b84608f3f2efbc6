//! What a storage token says, and what that lets a request touch.

mod fence;
mod names;
mod token;

pub use fence::{Cleared, ClearedBucket, ClearedKey, ClearedPrefix, FENCED_PREFIX, Need};
pub use names::{BucketName, NameFault, Perm, User};
pub use token::{
    Access, FENCED_TYP, MAX_STRICT_LIFETIME, SKEW_SECONDS, StorageClaims, StorageRights, TokenOrigin,
};
