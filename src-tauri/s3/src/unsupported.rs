//! Refuses S3 features that the gateway lacks. Ignoring an option would do something that the client did not ask for.

use axum::http::{HeaderMap, Uri, header};
use s3s::{S3Result, s3_error};

/// Room for 10,000 parts or 1,000 keys.
pub(crate) const MAX_XML_BYTES: usize = 4 << 20;

/// Headers that ask for access rules, encryption, locks, appending or conditional deletion.
const UNSUPPORTED_HEADERS: [&str; 8] = [
    "x-amz-bucket-object-lock-",
    "x-amz-copy-source-server-side-encryption",
    "x-amz-grant-",
    "x-amz-if-match-",
    "x-amz-object-lock-",
    "x-amz-server-side-encryption",
    "x-amz-website-redirect-location",
    "x-amz-write-offset-bytes",
];

/// Whether every query parameter belongs to `operation`. s3s treats an unknown subresource as the plain operation on
/// that path, so `PUT key?renameObject` would empty the key.
pub(crate) fn query_fits_operation(operation: &str, uri: &Uri) -> bool {
    let own: &[&str] = match operation {
        "ListBuckets" => &["bucket-region", "continuation-token", "max-buckets", "prefix"],
        "GetBucketLocation" => &["location"],
        "GetBucketVersioning" => &["versioning"],
        "GetObjectAttributes" => &["attributes", "versionId"],
        "ListObjects" => &["delimiter", "encoding-type", "marker", "max-keys", "prefix"],
        "ListObjectsV2" => &[
            "continuation-token",
            "delimiter",
            "encoding-type",
            "fetch-owner",
            "list-type",
            "max-keys",
            "prefix",
            "start-after",
        ],
        "ListMultipartUploads" => &[
            "delimiter",
            "encoding-type",
            "key-marker",
            "max-uploads",
            "prefix",
            "upload-id-marker",
            "uploads",
        ],
        "GetObject" | "HeadObject" => &["partNumber", "versionId"],
        "DeleteObject" => &["versionId"],
        "DeleteObjects" => &["delete"],
        "GetObjectTagging" | "PutObjectTagging" | "DeleteObjectTagging" => &["tagging", "versionId"],
        "CreateMultipartUpload" => &["uploads"],
        "UploadPart" | "UploadPartCopy" => &["partNumber", "uploadId"],
        "CompleteMultipartUpload" | "AbortMultipartUpload" => &["uploadId"],
        "ListParts" => &["max-parts", "part-number-marker", "uploadId"],
        _ => &[],
    };
    let is_read = matches!(operation, "GetObject" | "HeadObject");
    parameters(uri).all(|(name, _)| {
        own.contains(&&*name) || name == "x-id" || (is_read && name.starts_with("response-"))
    })
}

pub(crate) fn check_options(uri: &Uri, headers: &HeaderMap) -> S3Result {
    for (name, value) in headers {
        let asks_for_more = match name.as_str() {
            // rclone sends `private` with every write.
            "x-amz-acl" => value != "private" && value != "bucket-owner-full-control",
            name => UNSUPPORTED_HEADERS.iter().any(|start| name.starts_with(start)) && value != "false",
        };
        if asks_for_more {
            return Err(s3_error!(
                NotImplemented,
                "This gateway does not offer what the header {name} asks for."
            ));
        }
    }
    parameters(uri).filter(|(name, _)| name == "versionId").try_for_each(|(_, id)| check_version(Some(&id)))
}

/// Refuses oversized XML. s3s has the same limit, but answers with a 500 that clients would retry.
pub(crate) fn check_size(operation: &str, headers: &HeaderMap) -> S3Result {
    let length =
        headers.get(header::CONTENT_LENGTH).and_then(|value| value.to_str().ok()?.parse::<u64>().ok());
    if !matches!(operation, "PutObject" | "UploadPart") && length > Some(MAX_XML_BYTES as u64) {
        return Err(s3_error!(MaxMessageLengthExceeded, "The XML is larger than the limit of 4 MiB."));
    }
    Ok(())
}

/// S3 calls the one version of an unversioned object `null`.
pub(crate) fn check_version(id: Option<&str>) -> S3Result {
    not_implemented_if(id.is_some_and(|id| id != "null"), "versions")
}

pub(crate) fn not_implemented_if(is_asked_for: bool, what: &str) -> S3Result {
    if is_asked_for {
        return Err(s3_error!(NotImplemented, "This gateway does not offer {what}."));
    }
    Ok(())
}

fn parameters(uri: &Uri) -> form_urlencoded::Parse<'_> {
    form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes())
}
