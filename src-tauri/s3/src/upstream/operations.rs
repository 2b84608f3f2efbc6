use async_trait::async_trait;
use futures_util::StreamExt;
use lanyard_policy::storage::{ClearedBucket, ClearedKey, ClearedPrefix, User};
use reqwest::{Method, Response, StatusCode};
use s3s::dto::{CompletedMultipartUpload, CompletedPart, ETag, ETagCondition, Range, Tagging, Timestamp};
use s3s::xml::{Deserialize, Deserializer};
use s3s::{S3Result, s3_error};

use super::replies::{self, Listing, Started, Written, unquoted};
use super::request::{Ask, BODY_PATIENCE};
use super::{Upstream, folder_of, path_of, upload_id};
use crate::backend::*;
use crate::conditions::Conditions;
use crate::description::{Description, Tags};
use crate::escape;

/// A bucket is a folder. It exists while it holds an object, or the empty one that `create_bucket` names after it.
#[async_trait]
impl Backend for Upstream {
    async fn buckets(&self, user: &User) -> S3Result<Vec<(String, Option<Timestamp>)>> {
        Ok(self.bucket_names(user).await?.into_iter().map(|name| (name, None)).collect())
    }

    async fn has_bucket(&self, bucket: &ClearedBucket) -> S3Result<bool> {
        self.has_keys("", &folder_of(bucket)).await
    }

    async fn create_bucket(&self, bucket: &ClearedBucket) -> S3Result {
        self.send(Ask::new(Method::PUT, folder_of(bucket))).await.map(drop)
    }

    async fn delete_bucket(&self, bucket: &ClearedBucket) -> S3Result {
        if self.has_keys(&folder_of(bucket), "").await? {
            return Err(s3_error!(BucketNotEmpty, "The bucket still holds objects."));
        }
        self.send(Ask::new(Method::DELETE, folder_of(bucket))).await.map(drop)
    }

    async fn list(&self, prefix: &ClearedPrefix, paging: &Paging) -> S3Result<Page<Listed>> {
        self.list_in(&folder_of(prefix.bucket()), prefix.as_str(), paging).await
    }

    async fn head(&self, key: &ClearedKey) -> S3Result<Object> {
        let response = self.send(Ask::new(Method::HEAD, path_of(key))).await?;
        replies::object(response.headers()).ok_or_else(|| self.garbled())
    }

    async fn get(&self, key: &ClearedKey, range: Option<Range>) -> S3Result<Fetched> {
        let ask =
            Ask::new(Method::GET, path_of(key)).header("range", range.map(|range| range.to_header_string()));
        let response = self.send(ask).await?;
        let object = replies::object(response.headers()).ok_or_else(|| self.garbled())?;
        let range = range.filter(|_| response.status() == StatusCode::PARTIAL_CONTENT);
        let range =
            range.map(|range| range.check(object.size)).transpose()?.filter(|range| !range.is_empty());
        Ok(Fetched { object, range, body: body_of(response) })
    }

    async fn put(
        &self,
        key: &ClearedKey,
        new: NewObject,
        payload: Payload,
        only_if: Conditions,
    ) -> S3Result<String> {
        let ask = describe(Ask::new(Method::PUT, path_of(key)), &new);
        self.write(condition(ask, only_if).payload(payload)).await
    }

    async fn copy(
        &self,
        source: &Source,
        key: &ClearedKey,
        description: Description,
        tags: Option<Tags>,
    ) -> S3Result<String> {
        let ask = Ask::new(Method::PUT, path_of(key))
            .header("x-amz-metadata-directive", Some("REPLACE"))
            .header("x-amz-tagging-directive", tags.as_ref().map(|_| "REPLACE"));
        self.copy_from(source, describe(ask, &NewObject { description, tags: tags.unwrap_or_default() }))
            .await
    }

    async fn delete(&self, key: &ClearedKey) -> S3Result {
        self.send(Ask::new(Method::DELETE, path_of(key))).await.map(drop)
    }

    async fn tags(&self, key: &ClearedKey) -> S3Result<Tags> {
        let xml = self.fetch_bytes(Ask::new(Method::GET, path_of(key)).query("tagging", "")).await?;
        Tags::from_set(
            Tagging::deserialize(&mut Deserializer::new(&xml)).map_err(|_| self.garbled())?.tag_set,
        )
    }

    async fn set_tags(&self, key: &ClearedKey, tags: Tags) -> S3Result {
        let ask = |method| Ask::new(method, path_of(key)).query("tagging", "");
        let ask = match tags.into_set() {
            tag_set if tag_set.is_empty() => ask(Method::DELETE),
            tag_set => ask(Method::PUT).xml(&Tagging { tag_set })?,
        };
        self.send(ask).await.map(drop)
    }

    async fn start_upload(&self, key: &ClearedKey, new: NewObject) -> S3Result<String> {
        let ask = describe(Ask::new(Method::POST, path_of(key)).query("uploads", ""), &new);
        let Started { upload_id: id } = self.fetch(ask).await?;
        Ok(upload_id::seal(&self.upload_key, &path_of(key), &id))
    }

    async fn put_part(&self, upload: &Upload, number: i32, payload: Payload) -> S3Result<String> {
        self.write(self.about(Method::PUT, upload)?.query("partNumber", number).payload(payload)).await
    }

    async fn copy_part(&self, upload: &Upload, number: i32, source: &Source) -> S3Result<String> {
        self.copy_from(source, self.about(Method::PUT, upload)?.query("partNumber", number)).await
    }

    async fn parts(&self, upload: &Upload, after: i32, limit: usize) -> S3Result<(Vec<Part>, bool)> {
        let ask =
            self.about(Method::GET, upload)?.query("part-number-marker", after).query("max-parts", limit);
        let page: Listing = self.fetch(ask).await?;
        let parts = page.part.into_iter().map(|entry| Part {
            number: entry.part_number,
            size: entry.size,
            etag: unquoted(&entry.e_tag),
            modified: entry.last_modified,
        });
        Ok((parts.collect(), page.is_truncated))
    }

    async fn complete(
        &self,
        upload: &Upload,
        parts: Vec<(i32, String)>,
        only_if: Conditions,
    ) -> S3Result<String> {
        let parts = parts.into_iter().map(|(number, etag)| CompletedPart {
            part_number: Some(number),
            e_tag: Some(ETag::Strong(etag)),
            ..Default::default()
        });
        let ask = self
            .about(Method::POST, upload)?
            .xml(&CompletedMultipartUpload { parts: Some(parts.collect()) })?;
        Ok(unquoted(&self.fetch::<Written>(condition(ask, only_if).slow()).await?.e_tag))
    }

    async fn abort(&self, upload: &Upload) -> S3Result {
        self.send(self.about(Method::DELETE, upload)?).await.map(drop)
    }

    async fn uploads(&self, prefix: &ClearedPrefix) -> S3Result<Vec<OpenUpload>> {
        self.open_uploads(prefix).await
    }
}

impl Upstream {
    async fn has_keys(&self, folder: &str, prefix: &str) -> S3Result<bool> {
        let one = Paging { delimiter: String::new(), after: String::new(), limit: 1 };
        Ok(!self.list_in(folder, prefix, &one).await?.entries.is_empty())
    }

    async fn write(&self, ask: Ask) -> S3Result<String> {
        replies::etag(self.send(ask).await?.headers()).ok_or_else(|| self.garbled())
    }

    async fn copy_from(&self, Source { key, range, etag }: &Source, ask: Ask) -> S3Result<String> {
        let ask = ask
            .header(
                "x-amz-copy-source",
                Some(format!("/{}/{}", self.place.bucket, escape::path(&path_of(key)))),
            )
            .header("x-amz-copy-source-range", range.map(|range| range.to_header_string()))
            .header("x-amz-copy-source-if-match", etag.as_ref().map(|etag| format!("\"{etag}\"")));
        Ok(unquoted(&self.fetch::<Written>(ask.slow()).await?.e_tag))
    }

    fn about(&self, method: Method, upload: &Upload) -> S3Result<Ask> {
        let path = path_of(&upload.key);
        let id = upload_id::open(&self.upload_key, &path, &upload.id)?;
        Ok(Ask::new(method, path).query("uploadId", id))
    }
}

fn describe(ask: Ask, new: &NewObject) -> Ask {
    let tags = Some(escape::query(new.tags.iter())).filter(|tags| !tags.is_empty());
    ask.headers(new.description.iter()).header("x-amz-tagging", tags)
}

fn condition(ask: Ask, only_if: Conditions) -> Ask {
    let text = |condition: ETagCondition| {
        condition.as_etag().map_or("*".into(), |etag| format!("\"{}\"", etag.value()))
    };
    ask.header("if-match", only_if.matching.map(text)).header("if-none-match", only_if.not_matching.map(text))
}

/// Its status is sent by now, so a failure can only cut the client's download short.
fn body_of(response: Response) -> ByteStream {
    let next = |mut response: Response| async move {
        match tokio::time::timeout(BODY_PATIENCE, response.chunk()).await {
            Ok(Ok(chunk)) => Ok(chunk.map(|chunk| (chunk, response))),
            Ok(Err(_)) | Err(_) => Err(s3_error!(ServiceUnavailable)),
        }
    };
    futures_util::stream::try_unfold(response, next).boxed()
}
