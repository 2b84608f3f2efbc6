//! Binds an upload id to its user, bucket and key with an HMAC, since not every service checks that an id belongs to
//! the key that it is used with.

use aws_lc_rs::hmac;
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use s3s::{S3Result, s3_error};

pub(crate) fn sign(key: &hmac::Key, path: &str, id: &str) -> String {
    format!("{id}.{}", BASE64_URL_SAFE_NO_PAD.encode(hmac::sign(key, &message(path, id))))
}

pub(crate) fn verify<'a>(key: &hmac::Key, path: &str, signed: &'a str) -> S3Result<&'a str> {
    let parts =
        signed.rsplit_once('.').and_then(|(id, tag)| Some((id, BASE64_URL_SAFE_NO_PAD.decode(tag).ok()?)));
    let verified = parts.filter(|(id, tag)| hmac::verify(key, &message(path, id), tag).is_ok());
    verified.map(|(id, _)| id).ok_or_else(|| s3_error!(NoSuchUpload, "There is no such upload for this key."))
}

fn message(path: &str, id: &str) -> Vec<u8> {
    format!("{}:{path}{id}", path.len()).into()
}
