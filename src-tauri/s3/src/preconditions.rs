//! Conditional requests.

use axum::http::StatusCode;
use s3s::dto::{ETagCondition, Timestamp};
use s3s::{S3Error, S3Result, s3_error};

use crate::backend::ObjectInfo;

/// The `If-…` headers of a read, a write or a copy's source.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Preconditions {
    pub matching: Option<ETagCondition>,
    pub not_matching: Option<ETagCondition>,
    pub modified_since: Option<Timestamp>,
    pub unmodified_since: Option<Timestamp>,
}

impl Preconditions {
    pub(crate) fn on_write(matching: Option<ETagCondition>, not_matching: Option<ETagCondition>) -> Self {
        Self { matching, not_matching, ..Self::default() }
    }

    /// In RFC 9110's order, where an ETag overrides the date beside it. The error is the status to answer with.
    pub(crate) fn check_read(&self, object: &ObjectInfo) -> Result<(), StatusCode> {
        let has_changed = match &self.matching {
            Some(condition) => !matches(condition, &object.etag),
            None => self.unmodified_since.as_ref().is_some_and(|since| object.modified > *since),
        };
        let is_known = match &self.not_matching {
            Some(condition) => matches(condition, &object.etag),
            None => self.modified_since.as_ref().is_some_and(|since| object.modified <= *since),
        };
        match (has_changed, is_known) {
            (true, _) => Err(StatusCode::PRECONDITION_FAILED),
            (_, true) => Err(StatusCode::NOT_MODIFIED),
            _ => Ok(()),
        }
    }

    /// `etag` is that of the object which would be replaced.
    pub(crate) fn check_write(&self, etag: Option<&str>) -> S3Result {
        let Some(etag) = etag else {
            return if self.matching.is_some() {
                Err(s3_error!(NoSuchKey, "The key does not exist."))
            } else {
                Ok(())
            };
        };
        if self.matching.as_ref().is_some_and(|condition| !matches(condition, etag))
            || self.not_matching.as_ref().is_some_and(|condition| matches(condition, etag))
        {
            return Err(precondition_failed());
        }
        Ok(())
    }
}

pub(crate) fn precondition_failed() -> S3Error {
    s3_error!(PreconditionFailed, "A condition of the request does not hold.")
}

fn matches(condition: &ETagCondition, etag: &str) -> bool {
    condition.as_etag().is_none_or(|named| named.value() == etag)
}
