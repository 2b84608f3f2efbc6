//! Serves a connection that a bridge has upgraded. [`lanyard_mcp::upgrade`] describes the protocol.

use std::pin::pin;
use std::sync::Arc;

use axum::body::HttpBody;
use axum::extract::Request;
use axum::http::request::Parts;
use axum::http::{Extensions, HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use futures_util::StreamExt;
use lanyard_broker::calls::HttpRequestId;
use lanyard_broker::{Refusal, withhold_secret};
use lanyard_mcp::upgrade::{MAX_REQUEST_BYTES, PROTOCOL, refusal_line};
use lanyard_mcp::{Line, headers, read_lines, to_json};
use lanyard_policy::{Gate, Reason};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::time::{sleep, timeout};

use crate::connections::ConnectionSlot;
use crate::guard::new_request_id;
use crate::listener::{CLOSE_TIMEOUT, IDLE_TIMEOUT};
use crate::peer::Peer;
use crate::problem::ApiError;
use crate::routes::Api;

/// The listener finds this in the extensions of a 101 response, and hands it the connection.
#[derive(Clone)]
pub(crate) struct UpgradedMcp {
    api: Api,
    gate: Gate,
    /// What each request counts as having been posted with.
    head: Arc<Parts>,
}

impl UpgradedMcp {
    /// Only a caller on this computer gets it, since a proxy or a network would drop a connection that is quiet.
    pub(crate) fn is_asked_for(request: &Request) -> bool {
        request.method() == Method::GET
            && request.headers().get(header::UPGRADE).is_some_and(|protocol| protocol == PROTOCOL)
            && request.body().is_end_stream()
            && request.extensions().get().is_some_and(Peer::is_local)
    }

    /// The response that agrees to the upgrade.
    pub(crate) fn accept(api: Api, gate: Gate, request: Request) -> Response {
        let (mut head, _) = request.into_parts();
        (head.method, head.extensions) = (Method::POST, Extensions::new());
        head.headers.extend(headers::for_post());
        let upgrade = [
            (header::CONNECTION, HeaderValue::from_static("upgrade")),
            (header::UPGRADE, HeaderValue::from_static(PROTOCOL)),
        ];
        let upgraded = axum::Extension(Self { api, gate, head: head.into() });
        (StatusCode::SWITCHING_PROTOCOLS, upgrade, upgraded).into_response()
    }

    /// Answers requests, one at a time, until one is refused, the caller hangs up or the broker stops.
    pub(crate) async fn serve(&self, stream: impl AsyncRead + AsyncWrite, slot: &ConnectionSlot) {
        let (input, mut output) = tokio::io::split(stream);
        let mut lines = pin!(read_lines(input, MAX_REQUEST_BYTES).peekable());
        let stopping = self.api.stopping.child_token();
        let mut stopped = pin!(async {
            stopping.cancelled().await;
            sleep(CLOSE_TIMEOUT).await;
        });
        // Until a request has passed, the caller is a stranger, and may not keep the connection for long.
        let first = stopping.run_until_cancelled(timeout(IDLE_TIMEOUT, lines.next())).await;
        let mut next = first.and_then(Result::ok).flatten();
        while let Some(line) = next {
            let hung_up = async {
                if lines.as_mut().peek().await.is_some() {
                    std::future::pending().await
                }
            };
            tokio::select! {
                biased;
                answered = self.answer(line, &mut output, slot) => if answered.is_none() { return },
                () = hung_up => return,
                () = &mut stopped => return,
            }
            next = stopping.run_until_cancelled(lines.next()).await.flatten();
        }
    }

    /// None if the connection is to be closed.
    async fn answer(
        &self,
        line: Line,
        output: &mut (impl AsyncWrite + Unpin),
        slot: &ConnectionSlot,
    ) -> Option<()> {
        slot.note_request();
        let (mut head, request_id) = (Parts::clone(&self.head), new_request_id());
        head.extensions.insert(slot.connection().clone());
        head.extensions.insert(HttpRequestId::from(request_id.as_str()));
        let reply = match line {
            Line::Whole(line) => {
                self.api.gates.pass_upgraded_mcp(&self.gate, head, line, &self.api.stopping).await
            }
            Line::TooLong { .. } => Err(Refusal::new(
                Reason::TooLarge,
                "the request is larger than the limit of 16 KiB on an upgraded connection",
            )
            .hint("Post it instead")),
        };
        match reply {
            Ok(lines) => {
                let mut lines = pin!(lines);
                while let Some(line) = lines.next().await {
                    write(output, &line).await?;
                }
                Some(())
            }
            Err(refusal) => {
                let error = ApiError::from(refusal);
                let (status, path) = (error.status(), withhold_secret(self.head.uri.path()));
                let line = refusal_line(status, to_json(&error.into_problem(path, &request_id)).get());
                write(output, line.as_bytes()).await;
                None
            }
        }
    }
}

async fn write(output: &mut (impl AsyncWrite + Unpin), line: &[u8]) -> Option<()> {
    output.write_all(line).await.ok()?;
    output.flush().await.ok()
}
