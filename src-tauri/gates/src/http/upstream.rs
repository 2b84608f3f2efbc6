use std::io;
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::http::{HeaderMap, Method, header};
use axum::response::Response;
use futures_util::{StreamExt, stream};
use lanyard_net::{client_for, root_cause};
use reqwest::Url;
use tokio::sync::watch;
use tokio::time::timeout;

use super::body::RequestBody;
use super::headers;
use crate::health::{Health, UpstreamFault};
use crate::upstream_config::Endpoint;

/// Below the five seconds after which Node closes an idle connection: a call that met that close would be lost.
const KEEP_IDLE: Duration = Duration::from_secs(4);

pub struct HttpUpstream {
    client: reqwest::Client,
    endpoint: Endpoint,
    timeout: Duration,
    health: Arc<Health>,
}

impl HttpUpstream {
    pub fn new(endpoint: &Endpoint, timeout: Duration, health: &Arc<Health>) -> Result<Self, UpstreamFault> {
        Ok(Self {
            client: endpoint.client(health)?,
            endpoint: endpoint.clone(),
            timeout,
            health: health.clone(),
        })
    }

    pub fn base(&self) -> &Url {
        &self.endpoint.url
    }

    pub async fn forward(
        &self,
        method: Method,
        url: Url,
        mut headers: HeaderMap,
        content: RequestBody,
    ) -> Result<Response, UpstreamFault> {
        let (upload, mut upload_changes) = watch::channel(Upload::Going);
        let start = content.start().clone();
        let body = match content.rest {
            None => {
                if headers.contains_key(header::CONTENT_LENGTH) {
                    headers.insert(header::CONTENT_LENGTH, start.len().into());
                }
                reqwest::Body::from(start)
            }
            Some(rest) => {
                let upload = upload.clone();
                let rest = rest.inspect(move |chunk| {
                    upload.send_replace(if chunk.is_ok() { Upload::Going } else { Upload::Broken });
                });
                reqwest::Body::wrap_stream(stream::iter([Ok(start)]).chain(rest))
            }
        };
        headers.extend(self.endpoint.headers.clone());
        let mut reply = std::pin::pin!(self.client.request(method, url).headers(headers).body(body).send());

        // An upload that is moving is no silence, however long it takes.
        let reply = loop {
            tokio::select! {
                reply = &mut reply => break reply,
                change = timeout(self.timeout, upload_changes.changed()) => if change.is_err() {
                    return Err(self.health.timed_out(self.timeout, ""));
                },
            }
        };
        match reply {
            Ok(reply) => self.relay(reply),
            Err(_) if *upload.borrow() == Upload::Broken => Err(UpstreamFault::of_the_caller()),
            Err(error) => Err(unreachable(&self.health, error)),
        }
    }

    fn relay(&self, reply: reqwest::Response) -> Result<Response, UpstreamFault> {
        let redactor = self.health.redactor();
        if !redactor.is_empty()
            && headers::is_compressed(reply.headers())
            && reply.content_length() != Some(0)
        {
            return Err(self.health.failed(
                "the upstream compressed its reply though asked not to, so it could not be checked for secrets",
            ));
        }
        self.health.worked();
        let mut response = Response::default();
        *response.status_mut() = reply.status();
        *response.headers_mut() = headers::for_caller(reply.headers(), &redactor);

        let (limit, health) = (self.timeout, self.health.clone());
        let chunks = stream::try_unfold((reply, Some(redactor.stream())), move |(mut reply, redacting)| {
            let health = health.clone();
            async move {
                let Some(mut redacting) = redacting else { return Ok(None) };
                // The status has gone out, so breaking the connection is the only way left to say that it failed.
                let chunk = match timeout(limit, reply.chunk()).await {
                    Ok(chunk) => chunk.map_err(|error| unreachable(&health, error)),
                    Err(_) => Err(health.timed_out(limit, ", partway through its reply")),
                };
                io::Result::Ok(Some(match chunk.map_err(|_| io::ErrorKind::BrokenPipe)? {
                    Some(chunk) => (Bytes::from(redacting.push(&chunk)), (reply, Some(redacting))),
                    None => (redacting.finish().into(), (reply, None)),
                }))
            }
        });
        *response.body_mut() = Body::from_stream(chunks);
        Ok(response)
    }
}

#[derive(PartialEq)]
enum Upload {
    Going,
    Broken,
}

impl Endpoint {
    pub fn client(&self, health: &Health) -> Result<reqwest::Client, UpstreamFault> {
        client_for(&self.url).pool_idle_timeout(KEEP_IDLE).build().map_err(|error| unreachable(health, error))
    }
}

fn unreachable(health: &Health, error: reqwest::Error) -> UpstreamFault {
    let what = if error.is_connect() || error.is_builder() { "cannot be reached" } else { "broke off" };
    health.failed(&format!("the upstream {what}: {}", root_cause(&error.without_url())))
}
