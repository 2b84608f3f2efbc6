//! A storage token's jti is a UUID whose second half is a keyed hash of its first. So Lanyard knows its own
//! tokens even after they have left the tree, and never gives them an outside issuer's allowance for skew.

use aws_lc_rs::error::Unspecified;
use uuid::{Builder, Uuid};

use crate::vault::{Keys, random};

pub(crate) fn new_storage_jti(keys: &Keys) -> Result<String, Unspecified> {
    Ok(signed(keys, Builder::from_random_bytes(*random()?).into_uuid()).to_string())
}

pub(crate) fn is_own_storage_jti(keys: &Keys, jti: &str) -> bool {
    Uuid::try_parse(jti).is_ok_and(|uuid| signed(keys, uuid) == uuid)
}

fn signed(keys: &Keys, uuid: Uuid) -> Uuid {
    let (first, _) = uuid.as_u64_pair();
    let [a, b, c, d, e, f, g, h, ..] = keys.digest(&format!("storage jti {first:x}")).0;
    let halves = Uuid::from_u64_pair(first, u64::from_be_bytes([a, b, c, d, e, f, g, h]));
    Builder::from_random_bytes(halves.into_bytes()).into_uuid()
}
