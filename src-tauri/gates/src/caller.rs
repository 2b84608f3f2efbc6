//! What a caller sends to any gate: its tokens, and a body of bounded size.

use std::time::Duration;

use axum::body::{Body, BodyDataStream, Bytes, HttpBody};
use axum::http::{HeaderMap, header};
use futures_util::StreamExt;
use lanyard_broker::Refusal;
use lanyard_broker::gating::{Pass, Showing};
use lanyard_client::api::Secret;
use lanyard_policy::Reason;

use crate::MAX_MESSAGE_BYTES;

pub const API_KEY: &str = "x-api-key";
/// Until a body is read, nothing shows that its sender is not a stranger.
const MAX_STRANGER_BYTES: usize = 1024 * 1024;
const BODY_TIMEOUT: Duration = Duration::from_secs(30);
/// Anything shorter could be in a call by chance.
const MIN_TOKEN_BYTES: usize = 16;

/// The tokens that came with one request. None may reach the upstream.
#[derive(Clone)]
pub struct Tokens(pub Vec<Secret>);

impl Tokens {
    pub fn in_headers(headers: &HeaderMap) -> Self {
        let text = |name| headers.get(name)?.to_str().ok();
        let bearer = text(header::AUTHORIZATION.as_str())
            .and_then(|value| value.split_once(' '))
            .and_then(|(scheme, token)| scheme.eq_ignore_ascii_case("bearer").then_some(token));
        Self(bearer.into_iter().chain(text(API_KEY)).map(|token| token.trim().into()).collect())
    }

    /// Adds the token argument, unless it is something meant for the upstream.
    pub fn and_argument(mut self, argument: Option<&str>, pass: &Pass) -> Self {
        self.0.extend(argument.filter(|_| pass.has_own_token_in_argument()).map(|token| token.trim().into()));
        self
    }

    pub fn are_in(&self, bytes: &[u8]) -> bool {
        let text = String::from_utf8_lossy(bytes);
        self.0.iter().map(Secret::expose).any(|token| token.len() >= MIN_TOKEN_BYTES && text.contains(token))
    }

    pub fn keep_out_of(&self, part: &str, bytes: &[u8]) -> Result<(), Refusal> {
        if self.are_in(bytes) {
            return Err(Refusal::invalid(format!(
                "your token is in {part}, where the upstream would see it"
            ))
            .hint("Send it only as Authorization: Bearer, as X-API-Key, or in the token argument"));
        }
        Ok(())
    }
}

pub async fn read_whole(body: Body, showing: &Showing) -> Result<Bytes, Refusal> {
    let (limit, detail) = if showing.has_a_good_token() {
        (MAX_MESSAGE_BYTES, "the message is larger than the limit of 16 MiB")
    } else {
        (
            MAX_STRANGER_BYTES,
            "the message is larger than the limit of 1 MiB for a caller with no live token in its headers",
        )
    };
    let too_large = || Refusal::new(Reason::TooLarge, detail);
    if body.size_hint().lower() > limit as u64 {
        return Err(too_large());
    }
    match read_start(body.into_data_stream(), limit).await? {
        (whole, None) => Ok(whole),
        (_, Some(_)) => Err(too_large()),
    }
}

/// The whole body, or else a little over `limit` bytes of it and the rest.
pub async fn read_start(
    mut body: BodyDataStream,
    limit: usize,
) -> Result<(Bytes, Option<BodyDataStream>), Refusal> {
    let read = async move {
        let mut start = Vec::new();
        while let Some(chunk) = body.next().await {
            start.extend_from_slice(&chunk.map_err(|_| Refusal::invalid("the body was cut short"))?);
            if start.len() > limit {
                return Ok((start.into(), Some(body)));
            }
        }
        Ok((start.into(), None))
    };
    let late = |_| Refusal::invalid("the body did not arrive within the limit of 30 s");
    tokio::time::timeout(BODY_TIMEOUT, read).await.map_err(late)?
}

pub fn without_bom(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)
}
