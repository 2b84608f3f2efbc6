//! Multipart uploads at the upstream.

use std::collections::BTreeMap;
use std::time::SystemTime;

use reqwest::Method;
use s3s::dto::{CompletedMultipartUpload, CompletedPart, ETag};
use s3s::{S3ErrorCode, S3Result};

use super::features::WriteKind;
use super::request::UpstreamRequest;
use super::responses::{ListResult, WriteResult, unquoted};
use super::{S3Upstream, path_of, upload_id};
use crate::backend::{Backend, MAX_PARTS, Part, PartPaging, Payload, Reading, Span, UploadRef, Written};
use crate::checksum::{Checksum, ChecksumKind, ChecksumScheme, TYPE_HEADER, take_checksums, with_checksums};
use crate::completion::Completion;
use crate::unsupported::not_implemented_if;

const MAX_PAGE: usize = 1000;

impl S3Upstream {
    pub(super) fn upload_request(&self, method: Method, upload: &UploadRef) -> S3Result<UpstreamRequest> {
        let path = path_of(&upload.key);
        let id = upload_id::verify(&self.upload_key, &path, &upload.id)?;
        Ok(UpstreamRequest::new(method, path).query("uploadId", id))
    }

    pub(super) async fn upload_part(
        &self,
        upload: &UploadRef,
        number: i32,
        payload: Payload,
    ) -> S3Result<Written> {
        let request = self.upload_request(Method::PUT, upload)?.query("partNumber", number);
        let (size, body_outcome) = (payload.length, payload.body_outcome.clone());
        let written = self.write(request, payload).await?;
        let checksums = body_outcome.checksum().into_iter().chain(&written.checksum).cloned().collect();
        let part =
            Part { number, size, etag: written.etag.clone(), modified: SystemTime::now().into(), checksums };
        self.recent_parts.lock().remember(&upload.id, part);
        Ok(written)
    }

    pub(super) async fn list_parts(
        &self,
        upload: &UploadRef,
        paging: PartPaging,
    ) -> S3Result<(Vec<Part>, bool)> {
        let request = self
            .upload_request(Method::GET, upload)?
            .query("part-number-marker", paging.after)
            .query("max-parts", paging.limit);
        let page: ListResult = self.fetch(request).await?;
        let parts = page.part.into_iter().map(|mut entry| Part {
            checksums: take_checksums!(entry),
            number: entry.part_number,
            size: entry.size,
            etag: unquoted(&entry.e_tag),
            modified: entry.last_modified,
        });
        Ok((parts.collect(), page.is_truncated))
    }

    /// Not every service answers a repeated completion as S3 does. The object's ETag then shows that it was done.
    pub(super) async fn complete_upload(
        &self,
        upload: &UploadRef,
        completion: Completion,
    ) -> S3Result<Written> {
        let request = self.upload_request(Method::POST, upload)?;
        match self.join_parts(request, upload, &completion).await {
            Err(error) if *error.code() == S3ErrorCode::NoSuchUpload => {
                let object =
                    self.head(&upload.key, Reading { span: Span::Whole, wants_checksum: true }).await.ok();
                let done = object.filter(|object| object.etag == completion.etag());
                done.map(|object| Written {
                    etag: object.etag,
                    checksum: object.checksum.map(|(own, _)| own),
                })
                .ok_or(error)
            }
            outcome => outcome,
        }
    }

    async fn join_parts(
        &self,
        request: UpstreamRequest,
        upload: &UploadRef,
        completion: &Completion,
    ) -> S3Result<Written> {
        let Completion { parts, checksum, checksum_kind, only_if, .. } = completion;
        let verified = self.verify_completion(upload, completion).await?;
        let named = checksum.as_ref().or(parts.iter().flat_map(|part| &part.checksums).next());
        let keeps_checksums = self.if_kept(named.map(|checksum| checksum.algorithm)).await?.is_some();
        let parts = parts.iter().map(|part| {
            let (part_number, e_tag) = (Some(part.number), Some(ETag::Strong(part.etag.clone())));
            let checksums = part.checksums.iter().filter(|_| keeps_checksums).cloned();
            with_checksums!(CompletedPart { part_number, e_tag, ..Default::default() }, checksums)
        });
        let checksum = checksum.as_ref().filter(|_| keeps_checksums);
        let request = request
            .xml(&CompletedMultipartUpload { parts: Some(parts.collect()) })?
            .headers(checksum.map(|whole| (whole.algorithm.header(), whole.value.as_str())))
            .header(TYPE_HEADER, checksum.and(*checksum_kind).map(ChecksumKind::name));
        let request = self.with_conditions(request, only_if, WriteKind::Complete).await?;
        let Written { etag, checksum } = self.fetch::<WriteResult>(request.slow()).await?.into();
        self.recent_parts.lock().forget(&upload.id, &completion.parts);
        Ok(Written { etag, checksum: verified.or(checksum) })
    }

    /// Many services ignore the size and the checksums that a completion gives, so they are checked here. Returns the
    /// object's checksum, if the completion gives one.
    async fn verify_completion(
        &self,
        upload: &UploadRef,
        completion: &Completion,
    ) -> S3Result<Option<Checksum>> {
        let mut known = BTreeMap::new();
        for named in &completion.parts {
            let Some(part) = self.recent_parts.lock().find(&upload.id, named) else { continue };
            named.verify(&part)?;
            known.insert(part.number, part);
        }
        if completion.size.is_none() && completion.checksum.is_none() {
            return Ok(None);
        }
        if known.len() < completion.parts.len() {
            for part in self.all_parts(upload).await? {
                known.entry(part.number).or_insert(part);
            }
        }
        let known: Vec<_> = known.into_values().collect();
        let used = completion.select(&known)?;
        let Some(declared) = &completion.checksum else { return Ok(None) };
        let has_own = |part: &&Part| part.checksums.iter().any(|own| own.algorithm == declared.algorithm);
        not_implemented_if(
            !used.iter().all(has_own),
            "a checksum over parts whose own checksums it does not know",
        )?;
        let as_kind = |kind| completion.verify(&used, Some(ChecksumScheme::new(declared.algorithm, kind)?));
        match completion.checksum_kind {
            Some(kind) => as_kind(Some(kind)),
            // Only the service knows which type the upload was started with.
            None => as_kind(Some(ChecksumKind::FullObject)).or_else(|_| as_kind(None)),
        }
    }

    async fn all_parts(&self, upload: &UploadRef) -> S3Result<Vec<Part>> {
        let mut parts = Vec::<Part>::new();
        for _ in 0..=MAX_PARTS as usize / MAX_PAGE {
            let after = parts.last().map_or(0, |part| part.number);
            let (page, has_more) = self.list_parts(upload, PartPaging { after, limit: MAX_PAGE }).await?;
            parts.extend(page);
            if !has_more {
                return Ok(parts);
            }
        }
        Err(self.invalid_response())
    }
}
