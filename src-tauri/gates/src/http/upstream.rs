//! Sends a request to an HTTP gate's upstream, and streams its reply back redacted.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::response::Response;
use futures_util::{StreamExt, TryStreamExt, stream};
use lanyard_broker::Refusal;
use lanyard_broker::calls::Authority;
use lanyard_net::root_cause;
use tokio::sync::watch;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use super::body::RequestBody;
use super::headers;
use super::range::{RangeRequest, Trim};
use super::reply::ReplyTally;
use super::route::Route;
use crate::authority::stream_while_authorized;
use crate::budget::StreamBudget;
use crate::health::{Health, UpstreamFault};
use crate::oauth;
use crate::redaction::{Redactor, StreamRedactor};
use crate::upstream_config::Endpoint;

/// What the HTTP client has been handed cannot be taken back, so it gets a longer body in chunks of this size.
const CHUNK_BYTES: usize = 64 * 1024;

pub(crate) struct HttpUpstream {
    client: reqwest::Client,
    endpoint: Endpoint,
    timeout: Duration,
    health: Arc<Health>,
}

/// A reply's body on its way to the caller.
struct Relay {
    reply: reqwest::Response,
    redactor: StreamRedactor,
    trim: Trim,
    tally: ReplyTally,
    budget: StreamBudget,
    timeout: Duration,
    health: Arc<Health>,
}

/// How the caller's side of an upload stands. Each chunk that is sent reports it anew.
enum Upload {
    Moving,
    Broken(Refusal),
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
        budget: StreamBudget,
    ) -> Result<reqwest::Response, Refusal> {
        let url = route.under(&self.endpoint.url)?;
        headers.extend(self.endpoint.headers.clone());
        let (upload, mut progress) = watch::channel(Upload::Moving);
        let body = upload_body(body, upload.clone(), authority, budget);
        let request = self.client.request(route.method, url).headers(headers).body(body).build();
        let request = request.map_err(|error| transport_fault(&self.health, error))?;
        let mut reply = std::pin::pin!(oauth::send(&self.health, &self.client, request));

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
            if let Upload::Broken(refusal) = upload.send_replace(Upload::Moving) {
                return Err(refusal);
            }
            Err(transport_fault(&self.health, error).into())
        })
    }

    /// Sends the gate's own probe with its keys. The reply's body is not read.
    pub(super) async fn send_probe(&self, route: Route, json: Option<String>) -> Result<StatusCode, Refusal> {
        let url = route.under(&self.endpoint.url)?;
        let mut request = self.client.request(route.method, url).header(header::USER_AGENT, "lanyard");
        if let Some(json) = json {
            request = request.header(header::CONTENT_TYPE, "application/json").body(json);
        }
        let request = request.headers(self.endpoint.headers.clone()).build();
        let request = request.map_err(|error| transport_fault(&self.health, error))?;
        match timeout(self.timeout, oauth::send(&self.health, &self.client, request)).await {
            Ok(reply) => Ok(reply.map_err(|error| transport_fault(&self.health, error))?.status()),
            Err(_) => Err(self.health.timed_out(self.timeout, "").into()),
        }
    }

    /// Turns `reply` into the caller's, with its headers and body redacted.
    pub(super) fn relay(
        &self,
        reply: reqwest::Response,
        range: RangeRequest,
        redactor: Arc<Redactor>,
        authority: &Authority,
        abort_connection: CancellationToken,
        budget: StreamBudget,
    ) -> Result<Response, Refusal> {
        if !redactor.is_empty()
            && headers::is_compressed(reply.headers())
            && reply.content_length() != Some(0)
        {
            let detail = "the upstream compressed its reply though asked not to, so it could not be checked for secrets";
            return Err(self.health.failed(detail).into());
        }
        let mut response = Response::default();
        *response.status_mut() = reply.status();
        *response.headers_mut() = headers::for_caller(reply.headers(), &redactor);
        let trim = range.narrow(&mut response).map_err(|detail| self.health.failed(detail))?;
        self.health.worked();

        let is_secret = |value: &HeaderValue| redactor.bytes(value.as_bytes()) != value.as_bytes();
        let tally = ReplyTally::begin(
            response.status(),
            trim.length().or(reply.content_length()),
            authority.clone(),
            !redactor.is_empty() && reply.headers().values().any(is_secret),
        );
        let relay = Relay {
            reply,
            redactor: redactor.stream(),
            trim,
            tally,
            budget,
            timeout: self.timeout,
            health: self.health.clone(),
        };
        let chunks = stream::try_unfold(Some(relay), async |relay| match relay {
            Some(relay) => relay.next_chunk().await.map(Some),
            None => Ok(None),
        });
        let chunks = chunks.map_ok(|parts| stream::iter(parts.map(Ok))).try_flatten();
        let abort = move || abort_connection.cancel();
        *response.body_mut() = Body::from_stream(stream_while_authorized(authority.clone(), chunks, abort));
        Ok(response)
    }
}

impl Relay {
    /// The next redacted chunk, in two parts, and the relay for the rest, if there is more.
    async fn next_chunk(mut self) -> io::Result<([Bytes; 2], Option<Self>)> {
        match self.read().await {
            Ok(Some(chunk)) => {
                let parts = self.redactor.push_shared(&chunk).map(|part| self.trim.apply(part));
                parts.iter().for_each(|part| self.tally.add(part, self.redactor.has_blanked()));
                Ok((parts, Some(self)))
            }
            Ok(None) => {
                let rest = self.trim.apply(self.redactor.finish().into());
                self.tally.add(&rest, false);
                self.tally.finish();
                Ok(([rest, Bytes::new()], None))
            }
            // The status has gone out, so breaking the connection is the only way left to say that it failed.
            Err(refusal) => {
                self.tally.fail(&refusal);
                Err(io::ErrorKind::BrokenPipe.into())
            }
        }
    }

    async fn read(&mut self) -> Result<Option<Bytes>, Refusal> {
        let chunk = match timeout(self.timeout, self.reply.chunk()).await {
            Ok(chunk) => chunk.map_err(|error| transport_fault(&self.health, error))?,
            Err(_) => return Err(self.health.timed_out(self.timeout, ", partway through its reply").into()),
        };
        self.budget.make_room_for(chunk.as_ref().map_or(0, Bytes::len), self.timeout).await?;
        Ok(chunk)
    }
}

fn upload_body(
    body: RequestBody,
    upload: watch::Sender<Upload>,
    authority: &Authority,
    budget: StreamBudget,
) -> reqwest::Body {
    let (mut start, rest, mut mask_guard) = body.into_parts();
    if rest.is_none() && start.len() <= CHUNK_BYTES {
        return start.into();
    }
    let start = std::iter::from_fn(move || {
        (!start.is_empty()).then(|| Ok(start.split_to(start.len().min(CHUNK_BYTES))))
    });
    let rest = budget.limit(stream::iter(rest).flatten()).map(move |chunk| {
        let chunk = chunk.map_err(|_| Refusal::invalid("the body was cut short"))?;
        mask_guard.as_mut().map_or(Ok(()), |guard| guard.check(&chunk)).map(|()| chunk)
    });
    let chunks = stream::iter(start).chain(rest).map(move |chunk| {
        let (state, chunk) = match chunk {
            Ok(chunk) => (Upload::Moving, Ok(chunk)),
            Err(refusal) => (Upload::Broken(refusal), Err(io::Error::other("the upload was broken off"))),
        };
        upload.send_replace(state);
        chunk
    });
    reqwest::Body::wrap_stream(stream_while_authorized(authority.clone(), chunks, || ()))
}

fn transport_fault(health: &Health, error: reqwest::Error) -> UpstreamFault {
    let what = if error.is_connect() || error.is_builder() { "cannot be reached" } else { "broke off" };
    health.failed(&format!("the upstream {what}: {}", root_cause(&error.without_url())))
}
