//! Listings from the upstream. Keys outside the prefix are dropped, and its own markers never reach the client.

use lanyard_policy::storage::{ClearedPrefix, User};
use reqwest::Method;
use s3s::S3Result;

use super::request::UpstreamRequest;
use super::responses::{ListResult, unquoted};
use super::{S3Upstream, folder_of, upload_id};
use crate::backend::{ListPage, MAX_OPEN_UPLOADS, ObjectSummary, OpenUpload, Paging};

const MAX_PAGE: usize = 1000;
/// A service may send empty pages while it skips deleted keys, but not for ever.
const MAX_ROUNDS: usize = 100;

impl S3Upstream {
    /// The keys in `folder` that start with `prefix`, without the folder's name.
    pub(super) async fn list_in(
        &self,
        folder: &str,
        prefix: &str,
        paging: &Paging,
    ) -> S3Result<ListPage<ObjectSummary>> {
        let mut token = String::new();
        for _ in 0..MAX_ROUNDS {
            let request = UpstreamRequest::new(Method::GET, "")
                .query("list-type", 2)
                .query("encoding-type", "url")
                .query("prefix", format!("{folder}{prefix}"))
                .query_if_given("delimiter", &paging.delimiter)
                // One extra, since some services repeat the common prefix that ended the last page.
                .query("max-keys", (paging.limit + 1).min(MAX_PAGE));
            let request = match (&*token, &*paging.after) {
                ("", "") => request,
                ("", after) => request.query("start-after", format!("{folder}{after}")),
                (token, _) => request.query("continuation-token", token),
            };
            let page: ListResult = self.fetch(request).await?;
            let objects = page.contents.iter().map(|entry| {
                let modified = entry.last_modified.clone();
                (&entry.key, Some(ObjectSummary { size: entry.size, etag: unquoted(&entry.e_tag), modified }))
            });
            let mut entries: Vec<_> = objects
                .chain(page.common_prefixes.iter().map(|entry| (&entry.prefix, None)))
                .filter_map(|(path, listed)| {
                    Some((page.plain(path).strip_prefix(folder)?.to_owned(), listed))
                })
                .filter(|(key, _)| key.starts_with(prefix) && *key > paging.after)
                .collect();
            entries.sort_by(|(one, _), (other, _)| one.cmp(other));
            if !entries.is_empty() || !page.is_truncated {
                return Ok(ListPage::of(entries, paging.limit, page.is_truncated));
            }
            token = page.next_continuation_token;
        }
        Err(self.invalid_response())
    }

    pub(super) async fn bucket_names(&self, user: &User) -> S3Result<Vec<String>> {
        let mut paging = Paging { delimiter: "/".into(), after: String::new(), limit: MAX_PAGE };
        let mut names = Vec::new();
        for _ in 0..MAX_ROUNDS {
            let page = self.list_in(&format!("{user}/"), "", &paging).await?;
            names.extend(page.entries.iter().filter_map(|(key, _)| key.strip_suffix('/').map(String::from)));
            match page.entries.last().filter(|_| page.is_truncated) {
                Some((last, _)) => paging.after.clone_from(last),
                None => return Ok(names),
            }
        }
        Err(self.invalid_response())
    }

    pub(super) async fn open_uploads(&self, prefix: &ClearedPrefix) -> S3Result<Vec<OpenUpload>> {
        let folder = folder_of(prefix.bucket());
        let (mut uploads, mut page) = (Vec::new(), ListResult::default());
        for _ in 0..MAX_OPEN_UPLOADS / MAX_PAGE {
            let request = UpstreamRequest::new(Method::GET, "")
                .query("uploads", "")
                .query("encoding-type", "url")
                .query("prefix", format!("{folder}{}", prefix.as_str()))
                .query_if_given("key-marker", &page.plain(&page.next_key_marker))
                .query_if_given("upload-id-marker", &page.next_upload_id_marker);
            page = self.fetch(request).await?;
            uploads.extend(page.upload.iter().filter_map(|entry| {
                let path = page.plain(&entry.key);
                let key = path.strip_prefix(&folder).filter(|key| key.starts_with(prefix.as_str()))?.into();
                let id = upload_id::sign(&self.upload_key, &path, &entry.upload_id);
                Some(OpenUpload { key, id, started: entry.initiated.clone() })
            }));
            if !page.is_truncated {
                return Ok(uploads);
            }
        }
        Err(s3s::s3_error!(
            InvalidRequest,
            "Over {MAX_OPEN_UPLOADS} uploads are unfinished. Give a longer prefix."
        ))
    }
}
