//! Sends a request to an HTTP gate's upstream, and streams its reply back redacted.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::http::HeaderMap;
use axum::response::Response;
use futures_util::{StreamExt, stream};
use lanyard_broker::Refusal;
use lanyard_broker::calls::Authority;
use lanyard_net::root_cause;
use tokio::sync::watch;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use super::body::RequestBody;
use super::headers;
use super::route::Route;
use crate::authority::stream_while_authorized;
use crate::health::{Health, UpstreamFault};
use crate::redaction::Redactor;
use crate::upstream_config::Endpoint;

/// What the HTTP client has been handed cannot be taken back, so it gets a longer body in chunks of this size.
const CHUNK_BYTES: usize = 64 * 1024;

pub(crate) struct HttpUpstream {
    client: reqwest::Client,
    endpoint: Endpoint,
    timeout: Duration,
    health: Arc<Health>,
}

/// How the caller's side of an upload stands. Each chunk that is sent reports it anew.
#[derive(PartialEq)]
enum Upload {
    Moving,
    Broken,
}

impl HttpUpstream {
    pub(crate) fn new(
        endpoint: Endpoint,
        timeout: Duration,
        health: Arc<Health>,
    ) -> Result<Self, UpstreamFault> {
        let client = endpoint.client().map_err(|error| transport_fault(&health, error))?;
        Ok(Self { client, endpoint, timeout, health })
    }

    pub(super) fn endpoint(&self) -> &Endpoint {
        &self.endpoint
    }

    /// Sends the request with the gate's keys, and waits for the head of the reply.
    pub(super) async fn send(
        &self,
        route: Route,
        mut headers: HeaderMap,
        body: RequestBody,
        authority: &Authority,
    ) -> Result<reqwest::Response, Refusal> {
        let url = route.under(&self.endpoint.url)?;
        headers.extend(self.endpoint.headers.clone());
        let (upload, mut progress) = watch::channel(Upload::Moving);
        let body = upload_body(body, upload.clone(), authority);
        let mut reply =
            std::pin::pin!(self.client.request(route.method, url).headers(headers).body(body).send());

        // The timeout starts anew with each chunk, so an upload may take any time while it moves.
        let reply = loop {
            tokio::select! {
                reply = &mut reply => break reply,
                change = timeout(self.timeout, progress.changed()) => if change.is_err() {
                    return Err(self.health.timed_out(self.timeout, "").into());
                },
            }
        };
        reply.or_else(|error| {
            // An upload that the gate or the caller broke off is no fault of the upstream's.
            authority.check()?;
            if *upload.borrow() == Upload::Broken {
                return Err(Refusal::invalid("the body was cut short"));
            }
            Err(transport_fault(&self.health, error).into())
        })
    }

    /// Turns `reply` into the caller's, with its headers and body redacted.
    pub(super) fn relay(
        &self,
        reply: reqwest::Response,
        redactor: Arc<Redactor>,
        authority: &Authority,
        abort_connection: CancellationToken,
    ) -> Result<Response, Refusal> {
        if !redactor.is_empty()
            && headers::is_compressed(reply.headers())
            && reply.content_length() != Some(0)
        {
            let detail = "the upstream compressed its reply though asked not to, so it could not be checked for secrets";
            return Err(self.health.failed(detail).into());
        }
        self.health.worked();
        let mut response = Response::default();
        *response.status_mut() = reply.status();
        *response.headers_mut() = headers::for_caller(reply.headers(), &redactor);

        let (limit, health) = (self.timeout, self.health.clone());
        let chunks = stream::try_unfold((reply, Some(redactor.stream())), move |(mut reply, redactor)| {
            let health = health.clone();
            async move {
                let Some(mut redactor) = redactor else { return Ok(None) };
                let chunk = match timeout(limit, reply.chunk()).await {
                    Ok(chunk) => chunk.map_err(|error| transport_fault(&health, error)),
                    Err(_) => Err(health.timed_out(limit, ", partway through its reply")),
                };
                // The status has gone out, so breaking the connection is the only way left to say that it failed.
                io::Result::Ok(Some(match chunk.map_err(|_| io::ErrorKind::BrokenPipe)? {
                    Some(chunk) => (Bytes::from(redactor.push(&chunk)), (reply, Some(redactor))),
                    None => (redactor.finish().into(), (reply, None)),
                }))
            }
        });
        let abort = move || abort_connection.cancel();
        *response.body_mut() = Body::from_stream(stream_while_authorized(authority.clone(), chunks, abort));
        Ok(response)
    }
}

fn upload_body(body: RequestBody, upload: watch::Sender<Upload>, authority: &Authority) -> reqwest::Body {
    let (mut start, rest) = body.into_parts();
    if rest.is_none() && start.len() <= CHUNK_BYTES {
        return start.into();
    }
    let start = std::iter::from_fn(move || {
        (!start.is_empty()).then(|| Ok(start.split_to(start.len().min(CHUNK_BYTES))))
    });
    let chunks = stream::iter(start).chain(stream::iter(rest).flatten()).map(move |chunk| {
        upload.send_replace(if chunk.is_ok() { Upload::Moving } else { Upload::Broken });
        chunk.map_err(io::Error::other)
    });
    reqwest::Body::wrap_stream(stream_while_authorized(authority.clone(), chunks, || ()))
}

fn transport_fault(health: &Health, error: reqwest::Error) -> UpstreamFault {
    let what = if error.is_connect() || error.is_builder() { "cannot be reached" } else { "broke off" };
    health.failed(&format!("the upstream {what}: {}", root_cause(&error.without_url())))
}
